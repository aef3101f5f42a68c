"""Runs every check."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from monitor.expressions.values import is_number
from monitor.language.model import Rule
from monitor.lint.absence import absence_warnings
from monitor.lint.aggregates import aggregate_warnings
from monitor.lint.finding import Finding
from monitor.lint.kinds import kind_warnings
from monitor.lint.literals import literal_warnings
from monitor.lint.names import name_warnings
from monitor.lint.pairs import pair_warnings
from monitor.lint.values import value_warnings
from monitor.lint.walks import walk_warnings
from monitor.plans.cost_warnings import join_warnings, operator_warnings
from snapshots.events.times import format_time

if TYPE_CHECKING:  # It loads numba, which only data needs.
    from monitor.lint.survey import Survey


def lint(rules: Iterable[Rule], survey: "Survey | None" = None) -> list[Finding]:
    """The warnings for valid rules: rule by rule, and in the order of the text."""
    return [finding for rule in rules for finding in sorted(_warnings(rule, survey), key=_position)]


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
        yield from name_warnings(rule, survey.vocabulary)
        yield from absence_warnings(rule, survey)
        yield from value_warnings(rule, survey)
        if violation := survey.rounding.first(rule):
            values = ", ".join(
                f"{text} = {value}" for text, value in violation.values.items() if is_number(value)
            )
            cause = (
                f"only the rounding of doubles breaks this rule at {format_time(violation.ts)}, with {values}"
            )
            yield Finding(
                cause, rule.place, 'to calculate in decimals, put `{arithmetic: "decimal"}` before `MATCH`'
            )


def _position(finding: Finding) -> tuple[int, int]:
    return (finding.place.line, finding.place.column) if finding.place else (0, 0)
