"""Leaves out of a short list what its other rules are proved to imply."""

from collections.abc import Sequence

from mining.model import Covering, MinedRule, Settings

SECONDS_FOR_A_PROOF = 0.25


def without_implied(
    rules: Sequence[MinedRule], settings: Settings
) -> tuple[list[MinedRule], Covering | None]:
    """`rules` come best first, so of two that imply each other the better stays."""
    if settings.keep_all or not settings.cover or len(rules) < 2:
        return list(rules), None
    from monitor.reasoning import cover, has_solver  # Late: `--all` need not load the solver.

    if not has_solver():
        return list(rules), Covering(has_solver=False)
    covered = cover([mined.rule for mined in rules], seconds=SECONDS_FOR_A_PROOF)
    kept = [mined for mined in rules if mined.rule.name not in covered.dropped]
    return kept, Covering(dropped=len(covered.dropped), undecided=len(covered.undecided))
