"""The violations open at one time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from monitor.engine.engine import MOST_ROWS, Engine, Observer, RuleCounts, Suspension
from monitor.engine.explain import explain_rule
from monitor.engine.violation import Violation
from monitor.expressions.values import NO_FUNCTIONS, Functions
from monitor.language.model import Rule
from monitor.plans.estimates import Estimates
from snapshots.events.batch import EventBatch


@dataclass(frozen=True)
class Findings:
    violations: list[Violation]
    counts: dict[str, RuleCounts]
    suspensions: dict[str, Suspension]


def check(
    rules: Sequence[Rule],
    batches: Iterable[EventBatch],
    at: int | None = None,
    *,
    functions: Functions = NO_FUNCTIONS,
    report: bool = True,
    most_rows: int = MOST_ROWS,
) -> Findings:
    """Without `report`, violations are only counted."""
    with checked(rules, batches, at, functions=functions, most_rows=most_rows) as engine:
        return findings_of(engine, rules, report=report)


@contextmanager
def checked(
    rules: Sequence[Rule],
    batches: Iterable[EventBatch],
    at: int | None = None,
    *,
    functions: Functions = NO_FUNCTIONS,
    most_rows: int = MOST_ROWS,
    states: Mapping[str, bytes] | None = None,
    observer: Observer | None = None,
) -> Iterator[Engine]:
    """An engine that has judged that time. A rule with one of the `states`, of that time, goes on from it.

    Of the others, only those that look back in time follow the log. The rest get one full check at the end.
    """
    followers = [rule for rule in rules if rule.needs_history and rule.name not in (states or ())]
    with Engine(followers, report=False, functions=functions, most_rows=most_rows) as engine:
        if observer:
            engine.observe(observer)
        _load(engine, batches, at)
        engine.add_rules([rule for rule in rules if rule not in followers], states or {})
        yield engine


def findings_of(engine: Engine, rules: Sequence[Rule], *, report: bool = True) -> Findings:
    violations, counts = engine.open_violations() if report else [], engine.counts()
    return Findings(violations, {rule.name: counts[rule.name] for rule in rules}, engine.suspensions())


def explain(rules: Sequence[Rule], batches: Iterable[EventBatch], at: int | None = None) -> str:
    """Each rule's plan, with sizes estimated from the graph at that time. No rule is run."""
    with Engine([]) as engine:
        _load(engine, batches, at)
        estimates = Estimates(engine.graph)
    return "\n\n".join(explain_rule(rule, estimates) for rule in rules)


def _load(engine: Engine, batches: Iterable[EventBatch], at: int | None) -> None:
    newest = 0
    for batch in batches:
        due = len(batch) if at is None else int(np.searchsorted(batch.ts, at, side="right"))
        engine.feed(batch.slice(0, due))
        newest = int(batch.ts[due - 1]) if due else newest
        if due < len(batch):
            break
    engine.seal(newest if at is None else at)
