"""Compiles expressions into a program for the register machine. A part that occurs twice is computed once."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from monitor.expressions import program as ops
from monitor.expressions.evaluator import evaluate
from monitor.expressions.functions.registry import FUNCTIONS
from monitor.expressions.host import Host
from monitor.expressions.kernels.registration import STACKED
from monitor.expressions.kernels.table import is_cheap, kernel_number
from monitor.expressions.program import Program
from monitor.expressions.sugar import desugared
from monitor.language.model import (
    LOOPS,
    Call,
    Constant,
    Expression,
    Item,
    Metadata,
    Operation,
    calls_custom,
    free_items,
    walk,
)

CHEAP, COSTLY, CUSTOM = range(3)  # Arithmetic and comparisons; all other built-ins; a user's function.


class ExpressionCompiler:
    """`load` is told of each read that was not `given`, and of the register to fill before a run."""

    def __init__(
        self, program: Program, host: Host, load: Callable[[Expression, int], None] | None = None
    ) -> None:
        self._program, self._host, self._load = program, host, load
        self._fixed: dict[Expression, int] = {}  # What is in its register before the program runs.
        self._computed: dict[Expression, int] = {}  # What every way to the next instruction has computed.
        program.refer("machine", host.machine)

    def given(self, inputs: Iterable[Expression]) -> None:
        """These will be put into the next registers, before the program runs."""
        for expression in inputs:
            self._fixed[expression] = self._register()

    def guard(self, conditions: Iterable[Expression]) -> None:
        """The cheap ones go first."""
        for condition in sorted(conditions, key=cost_of):
            self._emit(ops.GUARD, left=self.register_of(condition))

    def output(self, columns: Iterable[Expression]) -> None:
        for column in columns:
            self._program.outputs.append(self.register_of(column))

    def register_of(self, expression: Expression) -> int:
        known = self._fixed.get(expression, self._computed.get(expression))
        if known is not None:
            return known
        if is_constant(expression):
            register = self._fixed[expression] = self._constant(constant_value(expression))
        elif isinstance(expression, Operation | Call):
            register = self._computed[expression] = self._compute(expression)
        else:
            assert self._load is not None, f"{expression} was not given"
            register = self._fixed[expression] = self._register()
            self._load(expression, register)
        return register

    def _compute(self, expression: Operation | Call) -> int:
        if plain := desugared(expression):
            return self.register_of(plain)
        match expression:
            case Operation("AND" | "OR" as connective, operands):
                return self._connective(connective, operands)
            case Operation("CASE", cases):
                return self._case(cases)
            case Call("coalesce", operands, is_custom=False):
                return self._coalesce(operands)
            case Operation(operator, (Item() as item, source, *body)) if operator in LOOPS:
                return self._loop(operator, item, source, body)
            case Operation("IN", (item, items)) if is_constant(items) and isinstance(
                values := constant_value(items), list
            ):
                return self._among_constants(item, values)
        name, is_custom = expression.name, isinstance(expression, Call) and expression.is_custom
        registers = [self.register_of(operand) for operand in expression.operands]
        is_variadic = not is_custom and name in FUNCTIONS and FUNCTIONS[name].is_variadic
        if 0 < len(registers) < STACKED and not is_variadic:
            return self._call(name, registers, is_custom=is_custom)
        mark = self._emit(ops.MARK)
        for register in registers:
            self._emit(ops.PUSH, left=register)
        return self._call_stacked(name, mark, len(registers), is_custom)

    def _call(
        self, name: str, operands: Sequence[int], target: int | None = None, is_custom: bool = False
    ) -> int:
        count = len(operands)
        kernel = 0 if is_custom else kernel_number(name, count)
        function = (
            self._host.number_of(name, is_custom, count, False) if is_custom or name in FUNCTIONS else 0
        )
        return self._emit(
            ops.CALL, target, left=operands[0], right=operands[-1], kernel=kernel, argument=function
        )

    def _call_stacked(self, name: str, mark: int, count: int, is_custom: bool = False) -> int:
        kernel = 0 if is_custom else kernel_number(name, STACKED)
        function = self._host.number_of(name, is_custom, count, True)
        return self._emit(ops.CALL_STACKED, left=mark, kernel=kernel, argument=function)

    def _among_constants(self, item: Expression, values: list[Any]) -> int:
        """Null is always among them, so that there is one. No item that is looked for is null."""
        wanted, words = self.register_of(item), sorted(map(self._host.codec.word, [None, *values]))
        first, *_ = map(self._register, words)
        return self._emit(ops.IN_CONSTANTS, left=wanted, right=first, argument=len(words))

    def _connective(self, connective: str, operands: Sequence[Expression]) -> int:
        """`AND` and `OR` of the first operand with itself turn what is no boolean into null."""
        first, decisive = self.register_of(operands[0]), self._constant(connective == "OR")
        result = self._call(connective, (first, first))
        with self._block() as exits:
            for operand in operands[1:]:
                exits.append(self._jump(ops.JUMP_IF_SAME, result, decisive))
                self._call(connective, (result, self.register_of(operand)), result)
        return result

    def _coalesce(self, operands: Sequence[Expression]) -> int:
        result, null = self._emit(ops.MOVE, left=self.register_of(operands[0])), self._constant(None)
        with self._block() as exits:
            for operand in operands[1:]:
                exits.append(self._jump(ops.JUMP_UNLESS_SAME, result, null))
                self._emit(ops.MOVE, result, left=self.register_of(operand))
        return result

    def _case(self, cases: Sequence[Expression]) -> int:
        result, true = self._register(), self._constant(True)
        with self._block() as exits:
            for condition, value in zip(cases[::2], cases[1::2], strict=False):
                test = self.register_of(condition)
                with self._block() as to_next:
                    to_next.append(self._jump(ops.JUMP_UNLESS_SAME, test, true))
                    self._emit(ops.MOVE, result, left=self.register_of(value))
                    exits.append(self._jump(ops.JUMP_IF_SAME, true, true))
            self._emit(
                ops.MOVE, result, left=self.register_of(cases[-1] if len(cases) % 2 else Constant(None))
            )
        return result

    def _loop(self, operator: str, item: Item, source: Expression, body: Sequence[Expression]) -> int:
        """`any` and `all` stop at the item that decides. The others push a value for each item."""
        items, cursor, true = self.register_of(source), self._register(), self._constant(True)
        connective = {"ANY": "OR", "ALL": "AND"}.get(operator)
        result = self._emit(ops.MOVE, left=self._constant(None))
        with self._block() as if_no_list:
            if_no_list.append(self._jump(ops.FIRST_ITEM, items, target=cursor))
            mark = (
                self._emit(ops.MOVE, result, left=self._constant(operator == "ALL"))
                if connective
                else self._emit(ops.MARK)
            )
            with self._block() as exits:
                # An outer list's item can have the same name, by way of `LET`.
                self._computed = {e: at for e, at in self._computed.items() if item.name not in free_items(e)}
                self._computed[item] = self._register()
                exits.append(start := self._jump(ops.NEXT_ITEM, items, cursor, target=self._computed[item]))
                test = self.register_of(body[0])
                if connective:
                    self._call(connective, (result, test), result)
                    exits.append(self._jump(ops.JUMP_IF_SAME, result, self._constant(connective == "OR")))
                elif operator == "SINGLE":
                    self._emit(ops.PUSH, left=test)
                else:
                    self._jump(ops.JUMP_UNLESS_SAME, test, true, to=start)
                    self._emit(ops.PUSH, left=self.register_of(body[1]))
                self._jump(ops.JUMP_IF_SAME, true, true, to=start)
            if not connective:
                gathered = self._call_stacked("EXACTLY ONE" if operator == "SINGLE" else "LIST", mark, 0)
                self._emit(ops.MOVE, result, left=gathered)
        return result

    @contextmanager
    def _block(self) -> Iterator[list[int]]:
        """The jumps that are put in the list go to its end. So after it, nothing in it counts as computed."""
        before, jumps = dict(self._computed), list[int]()
        yield jumps
        self._computed = before
        for jump in jumps:
            self._program.instructions[jump].argument = len(self._program.instructions)

    def _jump(self, op: int, left: int, right: int = 0, *, target: int = 0, to: int = 0) -> int:
        """Returns its position."""
        self._emit(op, target, left=left, right=right, argument=to)
        return len(self._program.instructions) - 1

    def _emit(self, op: int, target: int | None = None, **fields: int) -> int:
        """Returns the target, which is a new register unless it is given."""
        target = self._register() if target is None else target
        self._program.instructions.add(op=op, target=target, **fields)
        return target

    def _constant(self, value: Any) -> int:
        return self._register(self._host.codec.word(value))

    def _register(self, word: int = 0) -> int:
        self._program.registers.append(word)
        return len(self._program.registers) - 1


def compile_rows(
    program: Program,
    host: Host,
    given: Sequence[Expression],
    conditions: Sequence[Expression],
    columns: Sequence[Expression],
) -> Program:
    """From a row in its first registers, it makes a row of `columns` if the conditions hold."""
    compiler = ExpressionCompiler(program, host)
    compiler.given(given)
    compiler.guard(conditions)
    compiler.output(columns)
    return program


def is_constant(expression: Expression) -> bool:
    """A user's function is not called before a match needs it, even on constants."""
    is_closed = all(isinstance(part, Constant | Item | Operation | Call) for part in walk(expression))
    is_handle = any(isinstance(part, Call) and not part.operands for part in walk(expression))
    return is_closed and not (is_handle or calls_custom(expression) or free_items(expression))


def constant_value(expression: Expression) -> Any:
    return evaluate(expression, read=lambda _: None)


def cost_of(expression: Expression) -> int:
    match desugared(expression) or expression:
        case _ if is_constant(expression):
            return CHEAP
        case Call(is_custom=True):
            return CUSTOM
        case Operation("IN", (item, items)) if is_constant(items):
            return cost_of(item)
        case Operation(operands=operands) | Call(operands=operands) as applied:
            own = CHEAP if applied.name in ("CASE", "coalesce") or is_cheap(applied.name) else COSTLY
            return max([own, *map(cost_of, operands)])
        case Metadata(part="keys"):
            return COSTLY
    return CHEAP
