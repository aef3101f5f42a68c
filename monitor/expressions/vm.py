"""The register machine: runs a program's instructions."""

from monitor.expressions import program as ops
from monitor.expressions.kernels.comparison import key_of
from monitor.expressions.kernels.lists import next_item
from monitor.expressions.kernels.table import run_kernel
from monitor.expressions.program import ASK_HOST, Instruction, Program, ask_host, ask_host_stacked
from snapshots.native.kernel import inline, kernel
from snapshots.values.words import LIST, NULL, TRUE, tag_of, truth_word


@inline
def _is_among_constants(program: Program, item: int, first: int, count: int) -> int:
    if item == NULL:
        return NULL
    key = key_of(program.machine, item, item)
    while count > 1:
        half = count >> 1
        first, count = first + half if program.registers[first + half] <= key else first, count - half
    return truth_word(program.registers[first] == key)


@inline
def _call(program: Program, instruction: Instruction, left: int, right: int) -> int:
    """Operands in registers, or for `CALL_STACKED` the mark and the count of those on the stack."""
    machine, is_stacked = program.machine, instruction.op == ops.CALL_STACKED
    result = run_kernel(instruction.kernel, machine, left, len(machine.stack) - left if is_stacked else right)
    if is_stacked:
        result = ask_host_stacked(machine, instruction.argument, left) if result == ASK_HOST else result
        machine.stack.allot(left)
    elif result == ASK_HOST:
        result = (
            NULL if left == NULL or right == NULL else ask_host(machine, instruction.argument, left, right)
        )
    return result


@inline
def _control(program: Program, instruction: Instruction, left: int, right: int) -> bool:
    """Any instruction but a guard or a call. Returns whether it jumps."""
    op, machine, registers = instruction.op, program.machine, program.registers
    if op == ops.JUMP_IF_SAME or op == ops.JUMP_UNLESS_SAME:
        return (left == right) == (op == ops.JUMP_IF_SAME)
    if op == ops.IN_CONSTANTS:
        registers[instruction.target] = _is_among_constants(
            program, left, instruction.right, instruction.argument
        )
    elif op == ops.MOVE:
        registers[instruction.target] = left
    elif op == ops.MARK:
        registers[instruction.target] = len(machine.stack)
    elif op == ops.PUSH:
        machine.stack.append(left)
    elif op == ops.FIRST_ITEM:
        registers[instruction.target] = 1
        return tag_of(left) != LIST
    else:
        registers[instruction.target], registers[instruction.right] = next_item(machine, left, right)
        return registers[instruction.right] == 0
    return False


@kernel
def run(program: Program, position: int, stop: int) -> bool:
    """Whether the instructions from `position` to `stop` pass all their guards."""
    registers = program.registers
    while position < stop:
        instruction = program.instructions[position]
        left, right = registers[instruction.left], registers[instruction.right]
        position += 1
        if instruction.op == ops.CALL or instruction.op == ops.CALL_STACKED:
            registers[instruction.target] = _call(program, instruction, left, right)
        elif instruction.op == ops.GUARD:
            if left != TRUE:
                return False
        elif _control(program, instruction, left, right):
            position = instruction.argument
    return True


@inline
def run_all(program: Program) -> bool:
    return run(program, 0, len(program.instructions))
