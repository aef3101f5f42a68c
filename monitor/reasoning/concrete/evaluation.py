"""The value of an expression for a match."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from monitor.expressions.host import Functions
from monitor.language.model import Call, Constant, Expression, Operation, Property, Subpattern, Variable
from monitor.reasoning.concrete.embeddings import Binding, embeddings
from monitor.reasoning.concrete.graph import PlainGraph
from monitor.reasoning.concrete.operators import apply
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
        match expression:
            case Property(variable, key):
                return match.graph.records[match.binding[variable]].props.get(key)
            case Constant(value):
                return value
            case Variable(name):
                return match.binding[name]
            case Subpattern(kind):
                found = (True for _ in self.inner_matches(expression, match))
                return any(found) if kind == "EXISTS" else sum(found)
            case Operation("SAME", (operand,)):
                return apply("=", [self.value(operand, side) for side in (match, later or match)], {})
            case Operation("EARLIER", (operand,)):
                return self.value(operand, match)
            case Operation("LATER", (operand,)):
                return self.value(operand, later or match)
            case Operation(name, operands) | Call(name, operands):
                return apply(
                    name, [self.value(operand, match, later) for operand in operands], self.functions
                )
