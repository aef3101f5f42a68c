"""The value of an expression for a match."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from monitor.expressions.evaluator import evaluate
from monitor.expressions.values import Functions
from monitor.language.model import Expression, Metadata, Property, Subpattern, Variable
from monitor.reasoning.budget import undecided_on_failure
from monitor.reasoning.concrete.embeddings import Binding, embeddings
from monitor.reasoning.concrete.graph import PlainGraph
from monitor.reasoning.normal_form import Dependency, Shape, inner_shape


class Match(NamedTuple):
    graph: PlainGraph
    binding: Binding
    repeatable: bool


@dataclass(frozen=True)
class Evaluator:
    functions: Functions
    on_step: Callable[[], object] = lambda: None  # It may raise, to end a long search.

    def matches(self, shape: Shape, graph: PlainGraph, given: Binding) -> Iterator[Match]:
        return self.passing(shape, graph, embeddings(shape, graph, given, self.on_step))

    def passing(self, shape: Shape, graph: PlainGraph, bindings: Iterable[Binding]) -> Iterator[Match]:
        found = (Match(graph, binding, shape.repeatable) for binding in bindings)
        return (match for match in found if self.holds(shape.conditions, match))

    def inner_matches(self, subpattern: Subpattern, match: Match) -> Iterator[Match]:
        return self.matches(inner_shape(subpattern, match.repeatable), match.graph, match.binding)

    def breaks(self, dependency: Dependency, earlier: Match, later: Match) -> bool:
        """For a plain rule, the two are one match."""
        self.on_step()
        is_paired = self.holds(dependency.pairing, earlier, later)
        return is_paired and not self.holds(dependency.demands, earlier, later)

    def holds(self, conditions: Iterable[Expression], match: Match, later: Match | None = None) -> bool:
        return all(self.value(condition, match, later) is True for condition in conditions)

    def value(self, expression: Expression, match: Match, later: Match | None = None) -> Any:
        with undecided_on_failure():
            return evaluate(
                expression, partial(self._read, match), partial(self._read, later or match), self.functions
            )

    def _read(self, match: Match, read: Expression) -> Any:
        if isinstance(read, Subpattern):
            found = (True for _ in self.inner_matches(read, match))
            return any(found) if read.kind == "EXISTS" else sum(found)
        if isinstance(read, Variable):
            return match.binding[read.name]
        assert isinstance(read, Property | Metadata)
        record = match.graph.records[match.binding[read.variable]]
        if isinstance(read, Property):
            return record.props.get(read.key)
        return (
            record.labels[0]
            if read.part == "type"
            else sorted(record.props if read.part == "keys" else record.labels)
        )
