"""The instruction set, and the way out to Python for what kernels cannot do."""

from snapshots.containers.hashing import mix
from snapshots.native.intrinsics import call_address
from snapshots.native.kernel import kernel
from snapshots.native.layout import Ref, Struct, Vector, i32, struct
from snapshots.values.symbols import Symbols
from snapshots.values.words import TAG_SHIFT

GUARD = 1  # Ends the program, as failed, unless its operand is true.
EQUAL, UNEQUAL, LESS, AT_MOST = range(2, 6)
AND, OR, NOT, UNTRUE, IS_NULL = range(6, 11)
ID, KEY = range(11, 13)
# These go to the host only for integers too large for a word.
ADD, SUBTRACT, MULTIPLY, DIVIDE, NEGATE, ABS, COMPARE, APPROXIMATE = range(13, 21)
APPEND = 21  # A list with one more item, which may be null.
TOKENS = 22  # Fills `Machine.tokens`.
FIRST_FUNCTION = 23  # From here on, functions of the host, which are never given null.

FAILED = 15 << TAG_SHIFT  # No value has this word.
_MEMO_SIZE = 2**14


class RuleFailedError(Exception):
    """The rule cannot be judged any further."""


@struct
class Answer(Struct):
    op: int
    left: int
    right: int
    result: int


@struct
class Machine(Struct):
    """What the programs of one thread share."""

    symbols: Ref[Symbols]
    host: int  # The address of a `C_FUNCTION`, which sets `result`.
    result: int
    tokens: Vector[int]
    memo: Vector[Answer]


@struct
class Instruction(Struct):
    """An operator of one operand has it as both `left` and `right`."""

    op: i32
    target: i32
    left: i32
    right: i32


@struct
class Program(Struct):
    machine: Ref[Machine]
    instructions: Vector[Instruction]
    registers: Vector[int]  # Constants are there from the start.
    outputs: Vector[i32]  # The registers that make a row.


@kernel
def call_host(machine: Machine, op: int, left: int, right: int) -> int:
    machine.result = FAILED  # So it stays if the host is interrupted.
    call_address(machine.host, op, left, right)
    if machine.result == FAILED:
        raise RuleFailedError("a function failed")
    return machine.result


@kernel
def ask_host(machine: Machine, op: int, left: int, right: int) -> int:
    """`call_host`, unless the answer is remembered."""
    if len(machine.memo) == 0:
        machine.memo.resize(_MEMO_SIZE)
    answer = machine.memo[mix(mix(op, left), right) & (_MEMO_SIZE - 1)]
    if answer.op != op or answer.left != left or answer.right != right:
        answer.result = call_host(machine, op, left, right)
        answer.op, answer.left, answer.right = op, left, right
    return answer.result
