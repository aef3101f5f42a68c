"""Runs every check."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from monitor.language.model import Rule
from monitor.lint.absence import absence_warnings
from monitor.lint.aggregates import aggregate_warnings
from monitor.lint.finding import Finding
from monitor.lint.kinds import kind_warnings
from monitor.lint.literals import literal_warnings
from monitor.lint.pairs import pair_warnings
from monitor.lint.rounding import rounding_warning
from monitor.lint.values import value_warnings
from monitor.lint.walks import walk_warnings
from monitor.plans.cost_warnings import join_warnings, operator_warnings

if TYPE_CHECKING:  # It loads numba, which only data needs.
    from monitor.lint.survey import Survey


def lint(rules: Iterable[Rule], survey: "Survey | None" = None) -> list[Finding]:
    """The warnings for valid rules: rule by rule, and in the order of the text."""
    of_data = defaultdict(list)
    for each in survey.conclude() if survey else ():
        of_data[each.rule].append(Finding(each.cause, each.place, each.fix))
    found = ([*_warnings(rule, survey), *of_data[rule.name]] for rule in rules)
    return [finding for of_rule in found for finding in sorted(of_rule, key=_position)]


def _warnings(rule: Rule, survey: "Survey | None") -> Iterator[Finding]:
    yield from pair_warnings(rule)
    yield from kind_warnings(rule)
    yield from literal_warnings(rule)
    yield from aggregate_warnings(rule)
    yield from walk_warnings(rule)
    yield from (
        Finding(cause, rule.place, fix) for cause, fix in join_warnings(rule) + operator_warnings(rule)
    )
    if survey is not None:
        yield from absence_warnings(rule, survey)
        yield from value_warnings(rule, survey)
        if violation := survey.roundings.get(rule.name):
            yield rounding_warning(rule, violation)


def _position(finding: Finding) -> tuple[int, int]:
    return (finding.place.line, finding.place.column) if finding.place else (0, 0)
