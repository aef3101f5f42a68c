"""Values for the properties of generated elements, where no rule names one."""

from collections.abc import Callable, Sequence
from typing import Any

from monitor.expressions.values import Element, Functions
from monitor.language.model import (
    Constant,
    Expression,
    NodePattern,
    Operation,
    Pattern,
    Property,
    Rule,
    free_items,
    variables_in,
    walk,
)
from monitor.language.rewriting import rewrite
from monitor.reasoning import NO_SOLVER, has_solver
from monitor.reasoning.budget import SECONDS, Budget, UndecidedError
from monitor.reasoning.chase import Proof
from monitor.reasoning.concrete.evaluation import Evaluator, Match
from monitor.reasoning.concrete.graph import PlainGraph, Record
from monitor.reasoning.normal_form import Dependency
from monitor.reasoning.satisfiability import with_matches
from monitor.repair.draft import PLACEHOLDER
from monitor.repair.model import CannotFixError

_HOLDER = "unknowns"  # One node holds them all, each under its number.


class PlaceholderSolver:
    def __init__(self, functions: Functions) -> None:
        self._functions = functions
        self._answers: dict[tuple[Expression, ...], dict[str, Any] | str] = {}

    def values(
        self,
        conditions: Sequence[Expression],
        unknowns: Sequence[Property],
        known: Callable[[Expression], Any],
    ) -> dict[Property, Any]:
        """Values that make the conditions true. `known` evaluates whatever reads no unknown."""

        def filled_in(part: Expression) -> Expression | None:
            if part in unknowns:
                return Property(_HOLDER, str(unknowns.index(part)))
            if free_items(part) or any(inner in unknowns for inner in walk(part)):
                return None
            return _literal(known(part))

        question = tuple(rewrite(condition, filled_in) for condition in conditions)
        if question not in self._answers:
            self._answers[question] = self._solve(question, len(unknowns))
        if isinstance(answer := self._answers[question], str):
            raise CannotFixError(answer)
        return {unknown: answer[str(n)] for n, unknown in enumerate(unknowns) if str(n) in answer}

    def _solve(self, conditions: tuple[Expression, ...], count: int) -> dict[str, Any] | str:
        """The values, or why there are none."""
        assert all(name == _HOLDER for condition in conditions for name in variables_in(condition))
        graph, node = PlainGraph(), Element(False, _HOLDER)
        graph.add(node, Record(props=dict.fromkeys(map(str, range(count)), PLACEHOLDER)))
        if Evaluator(self._functions).holds(conditions, Match(graph, {_HOLDER: node}, False)):
            return graph.records[node].props
        if not has_solver():
            return f"a value must be invented, and {NO_SOLVER}"
        rule = Rule(
            "", Pattern((NodePattern(_HOLDER),)), (_HOLDER,), Constant(True), Operation("AND", conditions)
        )
        try:
            found = with_matches([], [Dependency.of(rule)], self._functions, Budget(SECONDS))
        except UndecidedError as error:
            return f"no value could be invented: {error}"
        if isinstance(found, Proof):
            return "no value meets the conditions"
        return next(iter(found.records.values())).props


def _literal(value: Any) -> Expression:
    if isinstance(value, list):
        return Operation("LIST", tuple(map(_literal, value)))
    if isinstance(value, dict | Element):
        raise CannotFixError("no value can be invented from an object")
    return Constant(value)
