"""Evaluates an expression in Python: for constants, explanations, repairs and the reasoner's examples."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from monitor.expressions.functions.conversions import whole_as_integer
from monitor.expressions.functions.registry import FUNCTIONS
from monitor.expressions.sugar import desugared
from monitor.expressions.values import NO_FUNCTIONS, Functions
from monitor.language.model import (
    KEY,
    LOOPS,
    NOW,
    UNTRUE,
    Call,
    Constant,
    Expression,
    Item,
    Operation,
    is_read,
)

Reader = Callable[[Expression], Any]  # Gives the value of `now()`, and of whatever `is_read`.


class CallFailedError(Exception):
    """A function of the user's is missing, or raised."""


def evaluate(
    expression: Expression, read: Reader, later: Reader | None = None, functions: Functions = NO_FUNCTIONS
) -> Any:
    """`later` reads what `LATER` and `SAME` ask of the later match of a pair."""
    return _Evaluation(read, later or read, functions).value(expression)


def call_custom(name: str, operands: list[Any], functions: Functions) -> Any:
    if None in operands:
        return None
    if name not in functions:
        raise CallFailedError(f"the function `{name}` was not given")
    try:
        return functions[name](*operands)
    except Exception as error:
        raise CallFailedError(f"the function `{name}` raised {type(error).__name__}: {error}") from error


@dataclass(frozen=True)
class _Evaluation:
    read: Reader
    later: Reader
    functions: Functions
    items: Mapping[str, Any] = field(default_factory=dict)

    def value(self, expression: Expression) -> Any:
        match expression:
            case Constant(value):
                return value
            case Item(name):
                return self.items[name]
            case _ if is_read(expression) or expression == NOW:
                return self.read(expression)
            case Call(name, operands, is_custom=True):
                return call_custom(name, [*map(self.value, operands)], self.functions)
            case Call("coalesce", operands):
                return next((value for value in map(self.value, operands) if value is not None), None)
            case Call(name, (operand,)) if name in (KEY, UNTRUE):
                return (
                    whole_as_integer(self.value(operand)) if name == KEY else self.value(operand) is not True
                )
            case Call(name, operands):
                return FUNCTIONS[name](*map(self.value, operands))
        return self._operate(desugared(expression) or expression)

    def _operate(self, operation: Expression) -> Any:
        assert isinstance(operation, Operation)
        match operation.operator, operation.operands:
            case "AND" | "OR" as connective, operands:
                return _connect(connective, map(self.value, operands))
            case "CASE", cases:
                whens = zip(cases[::2], cases[1::2], strict=False)
                otherwise = cases[-1] if len(cases) % 2 else Constant(None)
                return self.value(
                    next((value for test, value in whens if self.value(test) is True), otherwise)
                )
            case "EARLIER", (operand,):
                return self.value(operand)
            case "LATER", (operand,):
                return replace(self, read=self.later).value(operand)
            case "SAME", (operand,):
                return FUNCTIONS["="](self.value(operand), replace(self, read=self.later).value(operand))
            case operator, (Item(name), source, condition, *results) if operator in LOOPS:
                if not isinstance(items := self.value(source), list):
                    return None
                scopes = (replace(self, items={**self.items, name: item}) for item in items)
                if results:
                    return FUNCTIONS["LIST"](
                        *(s.value(results[0]) for s in scopes if s.value(condition) is True)
                    )
                truths = (scope.value(condition) for scope in scopes)
                if operator == "SINGLE":
                    return FUNCTIONS["EXACTLY ONE"](*truths)
                return _connect("OR" if operator == "ANY" else "AND", truths)
        return FUNCTIONS[operation.operator](*map(self.value, operation.operands))


def _connect(connective: str, values: Iterable[Any]) -> Any:
    """It takes no value after the one that decides."""
    taken = []
    for value in values:
        taken.append(value)
        if value is (connective == "OR"):
            break
    return FUNCTIONS[connective](*taken)
