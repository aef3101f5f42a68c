"""Waivers that can never apply to a set of rules."""

from collections.abc import Collection, Iterable, Iterator

from monitor.engine.waivers.waivers import Waiver
from monitor.language.errors import quoted
from monitor.language.model import Rule
from monitor.language.suggestions import nearest
from monitor.plans.values import match_values


def mismatches(waivers: Iterable[Waiver], rules: Iterable[Rule]) -> list[str]:
    """Warnings, not errors: one file may serve several sets of rules, and a mismatch hides nothing."""
    by_name = {rule.name: rule for rule in rules}
    return [f"{waiver.where}: {cause}" for waiver in waivers for cause in _causes(waiver, by_name)]


def _causes(waiver: Waiver, rules: dict[str, Rule]) -> Iterator[str]:
    if waiver.rule is None:
        return
    if (rule := rules.get(waiver.rule)) is None:
        yield f"this waiver is for {quoted(waiver.rule)}, which is no rule.{_guess(waiver.rule, rules)}"
        return
    if waiver.elements and not rule.variables:
        yield f"the rule {quoted(rule.name)} binds no element, so waive its violation by `id`."
    for name in waiver.match:
        if name not in rule.variables:
            guess = _guess(name, rule.variables)
            yield f"the rule {quoted(rule.name)} has no variable {quoted(name)}.{guess}"
    read = match_values(rule) if waiver.values else {}
    for name in waiver.values:
        if name not in read:
            yield f"the rule {quoted(rule.name)} reads no value {quoted(name)}.{_guess(name, read)}"


def _guess(word: str, choices: Collection[str]) -> str:
    meant = nearest(word, choices)
    return f" Did you mean {quoted(meant)}?" if meant else ""
