"""Required properties that may be absent: each match without one is a violation."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from monitor.language.errors import printable, quoted
from monitor.language.model import Rule
from monitor.language.printer import expression_text
from monitor.lint.demands import silent_demands
from monitor.lint.finding import Finding
from snapshots.events.times import format_time

if TYPE_CHECKING:
    from monitor.lint.survey import Survey


def absence_warnings(rule: Rule, survey: "Survey") -> Iterator[Finding]:
    for required, demand in silent_demands(rule).items():
        keys = {key for of_edge, _, key in survey.auditor.profile.names if of_edge == demand.of_edge}
        # A key that never occurs has its own warning.
        if demand.key in keys and (gap := survey.first_gap(demand)):
            text, owner = expression_text(required), "edge" if demand.of_edge else "node"
            cause = (
                f"a match without `{text}` is a violation, "
                f"and the {owner} {quoted(gap.element)} has none at {format_time(gap.ts)}"
            )
            fix = f"add `{text} IS NOT NULL`: to `WHERE` to skip such matches, or to `REQUIRE` if it is meant"
            yield Finding(cause, required.place, fix)


def absence_note(rules: Iterable[Rule]) -> str | None:
    """Without data, nearly any required property may be absent: that is worth a list, not a warning each."""
    lines = [
        printable(f"  {rule.name}: {', '.join(map(expression_text, demands))}")
        for rule in rules
        if (demands := silent_demands(rule))
    ]
    heading = "note: a match in which one of these properties is absent is a violation"
    fix = "  fix: where one may be absent, add `IS NOT NULL` to `WHERE`; to find out, lint with data"
    return "\n".join([heading, *lines, fix]) if lines else None
