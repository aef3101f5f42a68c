"""Steps in the data that `previous` does not see."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from monitor.language.errors import quoted
from monitor.language.model import (
    History,
    Property,
    Rule,
)
from monitor.language.scopes import scopes
from monitor.lint.demands import Demand
from monitor.lint.finding import Finding
from snapshots.events.times import format_time

if TYPE_CHECKING:
    from monitor.lint.survey import Survey


def value_warnings(rule: Rule, survey: "Survey") -> Iterator[Finding]:
    for demand, history in previous_reads(rule).items():
        if found := survey.values.double_steps.get(demand):
            cause = (
                f"{quoted(found.element)} changes {quoted(demand.key)} twice at {format_time(found.ts)}, "
                "and `previous` does not see the value between"
            )
            yield Finding(
                cause, history.place, "give each change a time of its own, or allow the double step"
            )


def previous_reads(rule: Rule) -> dict[Demand, History]:
    return {
        Demand.of(scope.elements[part.variable], part.term.key): part
        for scope in scopes(rule)
        for part in reversed(scope.parts)
        if isinstance(part, History) and part.kind == "PREVIOUS" and isinstance(part.term, Property)
    }
