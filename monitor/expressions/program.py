"""The register machine's instructions and state, and its way out to Python."""

from monitor.expressions.regex.automaton import Automaton
from snapshots.containers.hashing import mix
from snapshots.native.intrinsics import call_address
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Ref, Struct, Vector, i32, struct, u8
from snapshots.values.symbols import Symbols
from snapshots.values.words import NULL, SMALL_LIMIT, TAG_SHIFT, ZERO

# `target`, `left` and `right` are registers. A jump goes to the instruction `argument`.
GUARD = 0  # Ends the program, as failed, unless `left` is true.
CALL = 1  # target = the kernel's result for `left` and `right`, or else that of the host function `argument`.
IN_CONSTANTS = 2  # target = whether `left` is among the `argument` ascending registers from `right` on.
MOVE = 3  # target = left
JUMP_IF_SAME, JUMP_UNLESS_SAME = 4, 5  # By whether `left` and `right` hold the same word.
MARK = 6  # target = the height of the stack
PUSH = 7  # Puts `left` on the stack.
CALL_STACKED = 8  # As CALL, with all that was pushed since the mark `left` for operands.
FIRST_ITEM = 9  # target = a cursor at the start of the list `left`. Jumps if it is no list.
NEXT_ITEM = (
    10  # target = the item of the list `left` at the cursor `right`, which moves on. Jumps at the end.
)

# What kernels ask of the host, beside the functions of the registry.
COMPARE_NUMBERS, NEAREST_DOUBLE, WHOLE_AS_INTEGER, TOKENS, AUTOMATON = range(1, 6)
LOWER_LETTER, UPPER_LETTER, TYPE_NAME, NUMBER_TEXT, TEXT_NUMBER = range(6, 11)
LARGE_INTEGER = 11
FIRST_FUNCTION = 12

# No value has these words.
FAILED = 15 << TAG_SHIFT
ASK_HOST = 14 << TAG_SHIFT  # A kernel's result for operands that it leaves to the function's host code.

MOST_REMEMBERED_OPERANDS = 4
_MEMO_SIZE = 2**14


class RuleFailedError(Exception):
    """The rule cannot be judged any further."""


@struct
class Answer(Struct):
    function: int
    first: int
    second: int
    third: int
    fourth: int
    result: int


@struct
class Machine(Struct):
    """What the programs of one thread share."""

    symbols: Ref[Symbols]
    host: int  # The address of a `C_FUNCTION`, which sets `result`.
    result: int
    is_halted: bool  # Another thread sets it, to end whatever runs.
    stack: Vector[int]
    text: Vector[u8]  # Strings and lists that are being put together, each behind the one that it is for.
    tokens: Vector[int]
    automata: Vector[Automaton]
    memo: Vector[Answer]
    label_values: Vector[int]  # Where known: at 2n the list of label set n, at 2n + 1 the name n as a string.


@struct
class Instruction(Struct):
    """A call with one operand has it as both `left` and `right`."""

    op: u8
    kernel: u8
    target: i32
    left: i32
    right: i32
    argument: i32


@struct
class Program(Struct):
    machine: Ref[Machine]
    instructions: Vector[Instruction]
    registers: Vector[int]  # Constants are there from the start.
    outputs: Vector[i32]  # The registers that make a row.


@inline
def check_halt(machine: Machine) -> None:
    """For each loop that can take more than linear time."""
    if machine.is_halted:
        raise RuleFailedError("it was halted")


@kernel
def call_host(machine: Machine, function: int, left: int, right: int) -> int:
    machine.result = FAILED  # So it stays if the host is interrupted.
    call_address(machine.host, function, left, right)
    if machine.result == FAILED:
        raise RuleFailedError("a function failed")
    return machine.result


@inline
def time_word(machine: Machine, time: int) -> int:
    return ZERO + time if -SMALL_LIMIT <= time < SMALL_LIMIT else call_host(machine, LARGE_INTEGER, time, 0)


@inline
def _memo_slot(machine: Machine, function: int, first: int, second: int, third: int, fourth: int) -> Answer:
    """Its result is FAILED unless it holds the answer for these operands."""
    if len(machine.memo) == 0:
        machine.memo.resize(_MEMO_SIZE)
    slot = machine.memo[mix(mix(mix(function, first), second + third), fourth) & (_MEMO_SIZE - 1)]
    differences = slot.first ^ first | slot.second ^ second | slot.third ^ third | slot.fourth ^ fourth
    if slot.function != function or differences != 0:
        slot.function, slot.result = function, FAILED
        slot.first, slot.second, slot.third, slot.fourth = first, second, third, fourth
    return slot


@kernel
def ask_host(machine: Machine, function: int, left: int, right: int) -> int:
    """`call_host`, unless the answer is remembered."""
    slot = _memo_slot(machine, function, left, right, NULL, NULL)
    if slot.result == FAILED:
        slot.result = call_host(machine, function, left, right)
    return slot.result


@inline
def stacked(machine: Machine, position: int) -> int:
    return machine.stack[position] if position < len(machine.stack) else NULL


@kernel
def ask_host_stacked(machine: Machine, function: int, mark: int) -> int:
    """The operands are the stack from `mark` up."""
    if len(machine.stack) - mark > MOST_REMEMBERED_OPERANDS:
        return call_host(machine, function, mark, 0)
    first, second = stacked(machine, mark), stacked(machine, mark + 1)
    slot = _memo_slot(
        machine, function, first, second, stacked(machine, mark + 2), stacked(machine, mark + 3)
    )
    if slot.result == FAILED:
        slot.result = call_host(machine, function, mark, 0)
    return slot.result
