"""Runs a program's instructions."""

from monitor.expressions import program as ops
from monitor.expressions.comparison import equal, key_of, less
from monitor.expressions.program import Machine, Program, ask_host
from snapshots.native.kernel import inline, kernel
from snapshots.values import words
from snapshots.values.words import FALSE, NULL, TRUE, as_double, double_word, is_small, truth_word


@inline
def _in_doubles(op: int, left: float, right: float) -> float:
    if op == ops.ADD:
        return left + right
    if op == ops.SUBTRACT:
        return left - right
    if op == ops.MULTIPLY:
        return left * right
    if op == ops.DIVIDE:
        return left / right
    return -left if op == ops.NEGATE else abs(left)


@kernel
def _calculate(machine: Machine, op: int, left: int, right: int) -> int:
    if not (words.is_number(left) and words.is_number(right)):
        return NULL
    if words.is_inline_number(left) and words.is_inline_number(right):
        result = _in_doubles(op, as_double(left), as_double(right))
        if op == ops.DIVIDE or not (is_small(left) and is_small(right)):
            return double_word(result)
        if abs(result) < words.SMALL_LIMIT:  # Up to there, doubles are exact on integers.
            return words.ZERO + int(result)
    return ask_host(machine, op, left, right)


@inline
def _connect(left: int, right: int, decisive: int) -> int:
    if left == decisive or right == decisive:
        return decisive
    return left if left == right and words.tag_of(left) == words.BOOLEAN else NULL


@inline
def _logic(op: int, left: int, right: int) -> int:
    if op == ops.UNTRUE:
        return truth_word(left != TRUE)
    if op == ops.NOT:
        return left ^ 1 if words.tag_of(left) == words.BOOLEAN else NULL
    if op == ops.IS_NULL:
        return truth_word(left == NULL)
    return _connect(left, right, FALSE if op == ops.AND else TRUE)


@inline
def _apply(machine: Machine, op: int, left: int, right: int) -> int:
    if op <= ops.UNEQUAL:
        return equal(machine, left, right, op == ops.EQUAL)
    if op <= ops.AT_MOST:
        return less(machine, left, right, op == ops.AT_MOST)
    if op <= ops.IS_NULL:
        return _logic(op, left, right)
    if op == ops.ID:
        return words.STRING << words.TAG_SHIFT | left & words.SYMBOL_MASK
    if op == ops.KEY:
        return key_of(machine, left)
    if op <= ops.ABS:
        return _calculate(machine, op, left, right)
    if op != ops.APPEND and (left == NULL or right == NULL):
        return NULL
    return ask_host(machine, op, left, right)


@kernel
def run(program: Program, start: int, stop: int) -> bool:
    """Whether these instructions pass all their guards."""
    registers = program.registers
    for position in range(start, stop):
        instruction = program.instructions[position]
        left = registers[instruction.left]
        if instruction.op != ops.GUARD:
            result = _apply(program.machine, instruction.op, left, registers[instruction.right])
            registers[instruction.target] = result
        elif left != TRUE:
            return False
    return True


@inline
def run_all(program: Program) -> bool:
    return run(program, 0, len(program.instructions))
