"""Playing a test's events, and comparing what the engine finds with what is expected."""

from bisect import bisect_right
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter

from graphwarden.api.functions import functions_of
from graphwarden.api.suspensions import reasons_of
from graphwarden.reports.text import match_text, printable, value_text, values_text, walk_text
from graphwarden.ruletests.model import Expectation, Expected, RuleTest
from monitor.engine.engine import Engine, RuleCounts
from monitor.engine.violation import Violation
from monitor.language.model import Rule
from snapshots.events.batch import EventBatch
from snapshots.events.fields import encode_value
from snapshots.events.times import format_time
from snapshots.plurals import counted


@dataclass(frozen=True)
class Failure:
    heading: str
    details: list[str]


def failures_of(test: RuleTest) -> list[Failure]:
    """Empty if it passes."""
    open_at: dict[int, list[Violation]] = {}
    counts_at: dict[int, dict[str, RuleCounts]] = {}
    changes: list[Violation] = []
    fed = 0
    with Engine(test.rules, threads=1, functions=functions_of(test.rules)) as engine:
        for ts in sorted({each.ts for each in (*test.moments, test.changes) if each}):
            due = bisect_right(test.events, ts, key=attrgetter("ts"))
            changes += engine.feed(EventBatch.of(test.events[fed:due])) + engine.seal(ts)
            open_at[ts], counts_at[ts], fed = engine.open_violations(), engine.counts(), due
        suspended = reasons_of(engine.suspensions())
    failures = [Failure(printable(f"rule {rule} is {reason}"), []) for rule, reason in suspended.items()]
    for moment in test.moments:
        failures += _compared(moment, open_at[moment.ts], "open at")
        if details := [*_wrongly_failing(moment, test.rules, counts_at[moment.ts])]:
            failures.append(Failure(f"{moment.where}: failing at {format_time(moment.ts)}", details))
    if test.changes:
        due_changes = [change for change in changes if change.ts <= test.changes.ts]
        failures += _compared(test.changes, due_changes, "changes until")
    return failures


def _compared(expectation: Expectation, found: Sequence[Violation], what: str) -> list[Failure]:
    unmatched = {_identity(violation): violation for violation in found}
    details = []
    for expected in expectation.violations:
        if (violation := unmatched.pop(_identity(expected), None)) is None:
            details.append(f"missing     {_named(expected)}")
        else:
            details += [f"differs     {_named(expected)}: {how}" for how in _differences(expected, violation)]
    for violation in unmatched.values():
        values = ", ".join(values_text(violation.values))
        details.append(f"unexpected  {_named(violation)}{values and f' ({values})'}")
        details += [f"path        {walk_text(walk)}" for walk in violation.paths or ()]
        if violation.note:
            details.append(f"note        {violation.note}")
    return [Failure(f"{expectation.where}: {what} {format_time(expectation.ts)}", details)] if details else []


def _wrongly_failing(
    moment: Expectation, rules: Sequence[Rule], counts: Mapping[str, RuleCounts]
) -> Iterator[str]:
    if moment.failing is None:
        return
    for rule in rules:
        count = counts[rule.name]
        if (is_failing := rule.is_failing(count.open, count.cases)) != (rule.name in moment.failing):
            cases = "" if count.cases is None else f" of {counted(count.cases, 'case')}"
            verdict = "unexpected" if is_failing else "missing"
            yield f"{verdict:<12}{printable(rule.name)} ({count.open:,} open{cases})"


def _identity(violation: Expected | Violation) -> Hashable:
    when = (violation.ts, violation.change) if violation.change else None
    return when, violation.rule, frozenset(violation.match.items())


def _named(violation: Expected | Violation) -> str:
    when = [format_time(violation.ts or 0), violation.change] if violation.change else []
    return " ".join([*when, printable(violation.rule), match_text(violation.match)]).rstrip()


def _differences(expected: Expected, found: Violation) -> Iterator[str]:
    for name, value in expected.values.items():
        if name not in found.values:
            yield printable(f"{name} is not among its values: {', '.join(found.values) or 'it has none'}")
        elif encode_value([value]) != encode_value([found.values[name]]):  # 1 is 1.0, and is not true.
            yield f"{printable(name)} is {value_text(found.values[name])}, not {value_text(value)}"
    if expected.witness is not None and (found.witness is None or found.witness.match != expected.witness):
        actual = match_text(found.witness.match) if found.witness else "absent"
        yield f"the witness is {actual}, not {match_text(expected.witness)}"
