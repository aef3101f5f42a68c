"""Compiles expressions into a program. What has been worked out once is used again."""

from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

from monitor.expressions import program as ops
from monitor.expressions.functions import FUNCTIONS
from monitor.expressions.host import Host
from monitor.expressions.program import Program
from monitor.language.model import Call, Constant, Expression, Operation, walk
from monitor.plans import terms

_NATIVE = {
    "=": ops.EQUAL,
    "<>": ops.UNEQUAL,
    "<": ops.LESS,
    "<=": ops.AT_MOST,
    "AND": ops.AND,
    "OR": ops.OR,
    "NOT": ops.NOT,
    "IS NULL": ops.IS_NULL,
    "+": ops.ADD,
    "-": ops.SUBTRACT,
    "*": ops.MULTIPLY,
    "/": ops.DIVIDE,
    "NEGATE": ops.NEGATE,
    "abs": ops.ABS,
    "id": ops.ID,
    terms.KEY: ops.KEY,
    terms.UNTRUE: ops.UNTRUE,
}
_MOST_UNROLLED_ITEMS = 8


class ExpressionCompiler:
    """`load` is told of each variable or property that is read but was not `given`, and its register."""

    def __init__(
        self, program: Program, host: Host, load: Callable[[Expression, int], None] | None = None
    ) -> None:
        self._program, self._host, self._load = program, host, load
        self._known: dict[Expression, int] = {}
        program.refer("machine", host.machine)

    def given(self, inputs: Iterable[Expression]) -> None:
        """These will be put into the next registers, before the program runs."""
        for expression in inputs:
            self._known[expression] = self._register()

    def guard(self, conditions: Iterable[Expression]) -> None:
        """The cheap ones go first."""
        for condition in sorted(conditions, key=cost_of):
            self._instruction(ops.GUARD, self.register_of(condition))

    def output(self, columns: Iterable[Expression]) -> None:
        for column in columns:
            self._program.outputs.append(self.register_of(column))

    def register_of(self, expression: Expression) -> int:
        if expression not in self._known:
            self._known[expression] = self._compute(expression)
        return self._known[expression]

    def _compute(self, expression: Expression) -> int:
        match expression:
            case Constant(value=value):
                return self._constant(value)
            case Operation(operator="LIST", operands=items):
                if (values := _constants(items)) is not None:
                    return self._constant(values)
                return self._fold(ops.APPEND, [self._constant([]), *map(self.register_of, items)])
            case Operation(operator=">" | ">=", operands=(left, right)):
                return self.register_of(Operation("<" if expression.operator == ">" else "<=", (right, left)))
            case Operation(operator="IS NOT NULL", operands=operands):
                return self.register_of(Operation("NOT", (Operation("IS NULL", operands),)))
            case Operation(operator="IN", operands=(item, Operation(operator="LIST", operands=items))) if (
                _is_worth_unrolling(items)
            ):
                return self._fold(ops.OR, [self.register_of(Operation("=", (item, each))) for each in items])
            case Operation(operator=name, operands=operands) | Call(function=name, operands=operands):
                op = _NATIVE.get(name) or self._host.op_for(name, len(operands))
                registers = list(map(self.register_of, operands))
                return self._fold(op, registers) if len(registers) > 1 else self._instruction(op, *registers)
        assert self._load is not None, f"{expression} was not given"
        register = self._register()
        self._load(expression, register)
        return register

    def _fold(self, op: int, operands: list[int]) -> int:
        return reduce(lambda left, right: self._instruction(op, left, right), operands)

    def _instruction(self, op: int, left: int, right: int | None = None) -> int:
        target = self._register()
        self._program.instructions.add(
            op=op, target=target, left=left, right=left if right is None else right
        )
        return target

    def _constant(self, value: Any) -> int:
        return self._register(self._host.codec.word(value))

    def _register(self, word: int = 0) -> int:
        self._program.registers.append(word)
        return len(self._program.registers) - 1


def _constants(items: Iterable[Expression]) -> list[Any] | None:
    items = list(items)
    values = [item.value for item in items if isinstance(item, Constant)]
    return values if len(values) == len(items) else None


def _is_worth_unrolling(items: tuple[Expression, ...]) -> bool:
    values = _constants(items) or [None]
    return len(values) <= _MOST_UNROLLED_ITEMS and None not in values


def calls_users_function(expression: Expression) -> bool:
    return cost_of(expression) == 2


def cost_of(condition: Expression) -> int:
    """0 inside a kernel, 1 for a built-in function of the host, 2 for a user's."""
    names = {part.function for part in walk(condition) if isinstance(part, Call)} - _NATIVE.keys()
    has_regex = any(isinstance(part, Operation) and part.operator == "=~" for part in walk(condition))
    return (
        2 if names - FUNCTIONS.keys() - {terms.ACCUMULATOR, terms.WITNESS} else int(bool(names) or has_regex)
    )
