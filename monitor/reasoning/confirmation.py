"""Confirms every model and counterexample with the engine."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from monitor.engine.engine import Engine, RuleCounts
from monitor.expressions.values import Functions
from monitor.language.model import Rule, walk_rule
from monitor.reasoning.budget import UndecidedError
from monitor.reasoning.chase import Graphs
from monitor.reasoning.concrete.graph import PlainGraph
from monitor.reasoning.fragment import time_construct
from monitor.reasoning.normal_form import every_match
from snapshots.events.batch import EventBatch
from snapshots.events.event import TIME_LIMIT, Event, Op


def confirmed_model(rules: Sequence[Rule], graph: PlainGraph, functions: Functions) -> tuple[Event, ...]:
    """Events that give every rule a match, and after which no violation ever opens."""
    events = tuple(graph.events_from(PlainGraph(), 0))
    counts = _replay([*rules, *map(every_match, rules)], events, functions)
    if any(count.opened for count in counts[: len(rules)]) or not all(c.opened for c in counts[len(rules) :]):
        raise UndecidedError("the engine did not confirm the graph that the chase found")
    return events


def confirmed_counterexample(
    rules: Sequence[Rule], goal: Rule, graphs: Graphs, functions: Functions
) -> tuple[Event, ...]:
    """Events on which a violation of the goal opens, and none of the rules ever does."""
    for is_brief in (False, True):
        events = tuple(_history(graphs, goal.grace, is_brief))
        if events[-1].ts <= TIME_LIMIT:
            *of_rules, of_goal = _replay([*rules, goal], events, functions)
            if of_goal.opened and not any(count.opened for count in of_rules):
                return events
    raise UndecidedError(
        "the engine did not confirm the counterexample that the chase found"
        + (", once it had to last for the goal's `FOR`" if goal.grace else "")
    )


def _history(graphs: Graphs, grace: int, is_brief: bool) -> Iterator[Event]:
    """Each graph stands until the next or, if brief, no longer than the goal's grace period needs."""
    times, before = sorted(graphs), PlainGraph()
    for time, following in zip(times, [*times[1:], None], strict=True):
        yield from graphs[time].events_from(before, time)
        before, end = graphs[time], time + grace + 1
        if is_brief and (following is None or end < following):
            yield from PlainGraph().events_from(before, end)
            before = PlainGraph()
    if not is_brief and times[-1] + grace > 0:
        yield Event(times[-1] + grace, Op.TICK)


def _replay(rules: Sequence[Rule], events: Sequence[Event], functions: Functions) -> list[RuleCounts]:
    """The clock runs past the last event, until every window and grace period has ended.

    Under a rule that reads the time, it runs to its limit.
    """
    reads_time = any(time_construct(part) for rule in rules for part in walk_rule(rule))
    numbered = [replace(rule, name=str(number)) for number, rule in enumerate(rules)]
    delay = max((rule.grace + (rule.across.shortest if rule.across else 0) for rule in rules), default=0)
    with Engine(numbered, threads=1, report=False, functions=functions) as engine:
        engine.feed(EventBatch.of(events))
        engine.seal(max((events[-1].ts if events else 0) + delay, TIME_LIMIT if reads_time else 0))
        if suspensions := engine.suspensions():
            raise UndecidedError(next(iter(suspensions.values())).reason)
        counts = engine.counts()
    return [counts[rule.name] for rule in numbered]
