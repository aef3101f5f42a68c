"""Leaves out rules with constants whose exceptions are more likely a minority than errors."""

from collections.abc import Iterable

from mining.columns import size_of
from mining.gfd.match_rules import MatchFinding
from mining.model import Settings


def without_tendencies(findings: Iterable[MatchFinding], settings: Settings) -> list[MatchFinding]:
    """That nearly all clinics are in one state does not make the others wrong.

    Without a premise, the rule on a property's set of values tells slips from rare values. With one, the
    premise is one of very many that were tried, and is allowed half the usual misses.
    """

    def is_kept(found: MatchFinding) -> bool:
        scope, misses = size_of(found.scope), size_of(found.scope & ~found.kept)
        if not found.rule.consequent.constant or not misses:
            return True
        return bool(found.rule.premise) and 2 * misses <= settings.allowed_misses(scope)

    return [*filter(is_kept, findings)]
