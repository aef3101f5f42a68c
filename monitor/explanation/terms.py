"""The matches of a subpattern around one binding, and the samples of an element's past.

The engine keeps only their aggregates. They are found again here, within a budget, when somebody asks.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from statistics import stdev
from typing import Any

import numpy as np

from monitor.engine.dataflow import Dataflow
from monitor.explanation.graph_reader import GraphReader
from monitor.expressions.evaluator import CallFailedError, evaluate
from monitor.expressions.values import Element, Functions, have_order, identity, is_number
from monitor.language.model import (
    NOW,
    Constant,
    EdgePattern,
    Expression,
    History,
    Metadata,
    Mode,
    NodePattern,
    Operation,
    Pattern,
    Property,
    Subpattern,
    Variable,
    conjuncts,
    inline_conditions,
    variables_in,
)
from monitor.language.printer import expression_text
from monitor.operators.changelog import Changelog
from monitor.plans.terms import comparisons
from monitor.plans.walks import differences
from snapshots.events.batch import Int64s
from snapshots.graph.model import INCOMING, OUTGOING
from snapshots.values.codec import Codec

Binding = Mapping[str, Element]


class _OutOfSteps(Exception):
    """Ends a search."""


@dataclass(frozen=True)
class Found:
    """One term."""

    binding: Binding
    value: Any = None
    ts: int | None = None


@dataclass(frozen=True)
class _Step:
    """It binds one element, and for an edge its ends. Then `conditions` can be decided."""

    element: NodePattern | EdgePattern
    nodes: tuple[NodePattern, ...]  # Those whose labels are still to be tested.
    conditions: tuple[Expression, ...]
    lookup: tuple[str, Expression] | None  # For a node: a key, and the value that it must have.


class TermFinder:
    """For one rule."""

    def __init__(
        self, graph: GraphReader, dataflow: Dataflow, codec: Codec, time: int, functions: Functions
    ) -> None:
        self._graph, self._dataflow, self._codec = graph, dataflow, codec
        self._time, self._functions = time, functions
        self._is_repeatable = dataflow.plan.rule.mode is Mode.REPEATABLE
        self._routes: dict[tuple[int, frozenset[str]], tuple[Pattern, list[_Step]]] = {}
        self._samples: dict[str, Changelog] = {}  # By the operator's section, in order of element and time.
        self._owners: dict[str, Int64s] = {}
        self.steps_left = 0

    def terms(self, read: Subpattern | History, binding: Binding, most: int) -> tuple[list[Found], bool]:
        """Those that `steps_left` allows, and whether there may be more."""
        found: list[Found] = []
        try:
            for term in self._terms(read, binding):
                if len(found) == most:
                    return found, True
                found.append(term)
        except (_OutOfSteps, CallFailedError):
            return found, True
        return found, False

    def looked_for(self, subpattern: Subpattern, binding: Binding) -> dict[Expression, Any]:
        """The values of the outer match that its own elements must have."""
        try:
            return {own: self._value(outer, binding) for own, outer in references(subpattern)}
        except (_OutOfSteps, CallFailedError):
            return {}

    def _terms(self, read: Subpattern | History, binding: Binding) -> Iterator[Found]:
        if isinstance(read, History):
            for ts, word in self._samples_of(read, binding[read.variable]):
                yield Found(binding, self._codec.value(word), ts)
            return
        for match in self._matches(read.pattern, read.where, binding, self._is_repeatable):
            if read.term is None:
                yield Found(match)
            elif (value := self._value(read.term, match)) is not None:
                yield Found(match, value)

    def _samples_of(self, read: History, element: Element) -> list[tuple[int, int]]:
        section = f"{'edges' if element.is_edge else 'nodes'}: {expression_text(replace(read, alias=None))}"
        if section not in self._samples:
            saved = self._dataflow.saved(section, self._time)
            assert saved is not None
            self._samples[section] = saved.take(np.lexsort((saved.times, saved.rows[:, 0])))
            self._owners[section] = self._samples[section].changed_rows[:, 0].copy()
        samples, owners, word = self._samples[section], self._owners[section], self._codec.word(element.id)
        own = samples.take(np.arange(owners.searchsorted(word), owners.searchsorted(word, "right")))
        return [*zip(own.times.tolist(), own.changed_rows[:, 1].tolist(), strict=True)]

    def _value(self, expression: Expression, binding: Binding) -> Any:
        return evaluate(expression, partial(self._read, binding), None, self._functions)

    def _read(self, binding: Binding, read: Expression) -> Any:
        match read:
            case Property(variable, key):
                return self._graph.value(binding[variable], key)
            case Variable(name):
                return binding[name]
            case Metadata(variable, "updated"):
                return self._graph.updated(binding[variable])
            case Metadata(variable, "keys"):
                return self._graph.keys(binding[variable])
            case Metadata(variable, part):
                labels = sorted(self._graph.labels(binding[variable]))
                return labels[0] if part == "type" else labels
            case Subpattern(kind="EXISTS"):
                return any(True for _ in self._terms(read, binding))
            case Subpattern() | History():
                return aggregate(read, [term.value for term in self._terms(read, binding)])
            case Operation(operator, operands):  # A comparison with `now()`.
                sides = tuple(Constant(self._value(operand, binding)) for operand in operands)
                return self._value(Operation(operator, sides), binding)
        assert read == NOW
        return self._time

    def _matches(
        self, pattern: Pattern, where: Expression | None, given: Binding, is_repeatable: bool
    ) -> Iterator[Binding]:
        if (key := (id(pattern), frozenset(given))) not in self._routes:
            conditions = (*(() if is_repeatable else differences(pattern)), *inline_conditions(pattern))
            self._routes[key] = pattern, _route(pattern, (*conditions, *conjuncts(where)), set(given))
        return self._extend(self._routes[key][1], given)

    def _extend(self, route: Sequence[_Step], bound: Binding) -> Iterator[Binding]:
        if not route:
            yield bound
            return
        step = route[0]
        for added in self._options(step, bound):
            self.steps_left -= 1
            if self.steps_left < 0:
                raise _OutOfSteps
            match = {**bound}
            if (
                all(match.setdefault(name, element) == element for name, element in added)
                and all(self._has_labels(match[node.name], node) for node in step.nodes)
                and all(self._value(condition, match) is True for condition in step.conditions)
            ):
                yield from self._extend(route[1:], match)

    def _has_labels(self, node: Element, pattern: NodePattern) -> bool:
        return all(not set(group).isdisjoint(self._graph.labels(node)) for group in pattern.labels)

    def _options(self, step: _Step, bound: Binding) -> Iterator[tuple[tuple[str, Element], ...]]:
        element, graph = step.element, self._graph
        if isinstance(element, NodePattern):
            if element.name in bound:
                yield ()
            elif step.lookup is None:
                labels = element.labels[0] if element.labels else ()
                yield from (((element.name, node),) for node in graph.nodes(labels))
            elif (value := self._value(step.lookup[1], bound)) is not None:
                yield from (((element.name, node),) for node in graph.nodes_with(step.lookup[0], value))
        elif element.name in bound:
            source, target = graph.ends(bound[element.name])
            if not element.labels or not set(element.labels).isdisjoint(graph.labels(bound[element.name])):
                ways = [(source, target)] + [(target, source)] * (not element.directed and source != target)
                yield from (((element.source, one), (element.target, other)) for one, other in ways)
        else:
            is_forward = element.source in bound
            near, far = (element.source, element.target) if is_forward else (element.target, element.source)
            if element.repetition:
                yield from (((far, node),) for node in self._reached(element, bound[near], is_forward))
            else:
                edges = graph.edges_at(bound[near], element.labels, directions(element, near))
                yield from (((element.name, edge), (far, node)) for edge, node in edges)

    def _reached(self, walk: EdgePattern, start: Element, is_forward: bool) -> Iterator[Element]:
        """The nodes at which a walk of an allowed length ends, each once."""
        repetition = walk.repetition
        assert repetition is not None
        near, far = (repetition.path[0], repetition.path[-1])[:: 1 if is_forward else -1]
        frontier, seen, length = {start: None}, set[Element](), 0
        while frontier:
            if length >= repetition.least:
                frontier = {node: None for node in frontier if node not in seen}
                seen.update(frontier)
                yield from frontier
            if length == repetition.most:
                return
            steps = (
                self._matches(repetition.step, repetition.where, {near: node}, True) for node in frontier
            )
            frontier, length = {match[far]: None for matches in steps for match in matches}, length + 1


def directions(edge: EdgePattern, end: str) -> int:
    """In which the edge may lie at that end."""
    return OUTGOING | INCOMING if not edge.directed else OUTGOING if end == edge.source else INCOMING


def references(subpattern: Subpattern) -> Iterator[tuple[Expression, Expression]]:
    """Its equalities between something of its own elements and a value of the outer match."""
    for condition in (*inline_conditions(subpattern.pattern), *conjuncts(subpattern.where)):
        for own, operator, outer in comparisons(condition):
            inside, outside = set(variables_in(own)), set(variables_in(outer))
            if operator == "=" and inside - subpattern.outer and outside and outside <= subpattern.outer:
                yield own, outer


def aggregate(read: Subpattern | History, values: Sequence[Any]) -> Any:
    """A number stands for its shortest decimal, so the last bits may not be the engine's."""
    if read.is_distinct:
        values = [*{identity(value): value for value in values}.values()]
    if read.kind == "COUNT":
        return len(values)
    if read.kind == "PREVIOUS":
        return values[0] if values else None
    if read.kind in ("MIN", "MAX"):
        return (min if read.kind == "MIN" else max)(values) if values and have_order(*values) else None
    if not all(map(is_number, values)) or len(values) < {"SUM": 0, "AVG": 1}.get(read.kind, 2):
        return None
    try:
        exact = [value if type(value) is int else Fraction(repr(value)) for value in values]
        if read.kind == "STDDEV":
            return float(stdev(map(Fraction, exact)))
        result = Fraction(sum(exact), len(values) if read.kind == "AVG" else 1)
        return int(result) if result.denominator == 1 else float(result)
    except OverflowError:
        return None


def _route(pattern: Pattern, conditions: Sequence[Expression], bound: set[str]) -> list[_Step]:
    """From the given elements outwards. A piece that hangs on none starts where a value can be looked up."""
    route, left, waiting = [], list(pattern.elements), list(conditions)

    def lookup(node: NodePattern | EdgePattern) -> tuple[str, Expression] | None:
        for own, operator, other in (each for condition in waiting for each in comparisons(condition)):
            is_own = isinstance(own, Property) and own.variable == node.name and operator == "="
            if is_own and set(variables_in(other)) <= bound and not isinstance(other, Variable):
                assert isinstance(own, Property)
                return own.key, other
        return None

    def cost(element: NodePattern | EdgePattern) -> int:
        if element.name in bound:
            return 0
        if isinstance(element, NodePattern):
            return 4 if lookup(element) else 5 if element.labels else 6
        ends = (element.source in bound) + (element.target in bound)
        return 7 if not ends else 3 if element.repetition else 3 - ends

    while left:
        element = min(left, key=cost)
        is_edge = isinstance(element, EdgePattern)
        found = None if is_edge or element.name in bound else lookup(element)
        names = {
            element.name,
            *((element.source, element.target) if isinstance(element, EdgePattern) else ()),
        }
        bound |= names
        nodes = tuple(each for each in left if isinstance(each, NodePattern) and each.name in names)
        due = tuple(each for each in waiting if set(variables_in(each)) <= bound)
        left = [each for each in left if each.name not in names]
        waiting = [each for each in waiting if not set(variables_in(each)) <= bound]
        route.append(_Step(element, nodes, due, found))
    return route
