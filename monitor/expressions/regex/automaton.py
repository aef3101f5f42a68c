"""Runs a Thompson NFA as a DFA that is built lazily, one transition at a time, in a cache of bounded size.

A DFA state is a row of words: the kind of the previous character, then one bit for each instruction at
which the NFA may resume. Forks and assertions are followed only when the next character is known, since
assertions look at both. A transition that is not cached costs one pass over the NFA at most.

Characters that the pattern never tells apart form a class, and share a column of the transition table.
"""

from snapshots.containers.table import Table, clear_table, intern_row
from snapshots.native.intrinsics import count_bits
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Struct, Vector, i32, struct, u8

CONSUME, FORK, ASSERT, ACCEPT = range(4)  # Operations.
EDGE, LINE_BREAK, WORD, OTHER = range(4)  # Kinds of character. `EDGE` stands for either end of the text.
END_CLASS = 0  # The end of the text is read like one more character, in a class of its own.

# A state is known by the offset of its transitions. The start has row 0, which `Table` never hands out.
# No transition leads back to it, so 0 can also mark the transitions that are not cached.
_START = _UNKNOWN = 0
_DEAD, _MATCHED = -1, -2


@struct
class Instruction(Struct):
    operation: i32
    next: i32
    argument: i32  # FORK: the other way on. ASSERT: a mask of `context_bit`s. CONSUME: its first bound.
    bound_count: i32  # CONSUME only.


@struct
class Automaton(Struct):
    """Matching writes to it, so only one thread may use it at a time."""

    instructions: Vector[Instruction]
    entry: int
    charset_bounds: Vector[i32]  # The charsets of all CONSUME instructions, one after another.

    ascii_classes: Vector[i32]
    range_starts: Vector[i32]  # Ascending code points, from 0. Each range lies within one class.
    range_classes: Vector[i32]
    class_kinds: Vector[u8]

    states: Table
    most_states: int
    transitions: Vector[i32]  # Indexed by state plus class.

    pending: Vector[i32]  # Scratch: the instructions still to visit.
    visited: Vector[int]  # Scratch: a bit for each instruction.
    target: Vector[int]  # Scratch: the row of the state being built.


def context_bit(before: int, after: int) -> int:
    """The bit that an assertion has if it holds between characters of these kinds."""
    return 1 << 4 * before + after


@kernel
def _count_up_to(bounds: Vector[i32], start: int, count: int, point: int) -> int:
    """How many of the `count` ascending bounds from `start` on are at or below `point`."""
    low, high = 0, count
    while low < high:
        middle = (low + high) >> 1
        if bounds[start + middle] <= point:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _step_nfa(automaton: Automaton, row: int, kind: int, point: int) -> int:
    """Write the state that follows `row` to `target`. Returns `_DEAD`, `_MATCHED`, or else `_UNKNOWN`."""
    pending, visited, target = automaton.pending, automaton.visited, automaton.target
    words, width = automaton.states.words, automaton.states.width
    context = 4 * words[row * width] + kind
    target[0] = kind
    if row == _START:
        pending.append(automaton.entry)
    for word in range(width - 1):
        visited[word] = target[1 + word] = 0
        bits = words[row * width + 1 + word]
        while bits != 0:
            pending.append(64 * word + count_bits(~bits & (bits - 1)))
            bits &= bits - 1

    outcome = _DEAD
    while len(pending) > 0:
        index = pending.pop()
        if visited[index >> 6] >> (index & 63) & 1:
            continue
        visited[index >> 6] |= 1 << (index & 63)
        instruction = automaton.instructions[index]
        operation, following, argument = instruction.operation, instruction.next, instruction.argument
        if operation == FORK:
            pending.append(following)
            pending.append(argument)
        elif operation == ASSERT:
            if argument >> context & 1:
                pending.append(following)
        elif operation == ACCEPT:
            if kind == EDGE:
                outcome = _MATCHED
        elif _count_up_to(automaton.charset_bounds, argument, instruction.bound_count, point) & 1:
            target[1 + (following >> 6)] |= 1 << (following & 63)
            outcome = _UNKNOWN
    return outcome


@kernel
def _add_transition(automaton: Automaton, state: int, character_class: int, point: int) -> int:
    """Work out and cache where the code point leads. At the end of the text it is -1, in no charset."""
    states, transitions, class_count = automaton.states, automaton.transitions, len(automaton.class_kinds)
    following = _step_nfa(automaton, state // class_count, automaton.class_kinds[character_class], point)
    is_full = following == _UNKNOWN and states.highest >= automaton.most_states
    if is_full:
        clear_table(states)
        transitions.clear()
    if following == _UNKNOWN:
        following = intern_row(states, automaton.target, 0)[0] * class_count
        transitions.resize((states.highest + 1) * class_count)
    if not is_full:  # Otherwise `state` was flushed with the rest.
        transitions[state + character_class] = following
    return following


@inline
def _decode(text: Vector[u8], position: int) -> tuple[int, int]:
    """The code point of the UTF-8 sequence of two to four bytes at `position`, and the position after it."""
    lead = text[position]
    length = 2 + (lead >= 0xE0) + (lead >= 0xF0)
    point = lead & (0x7F >> length)
    for offset in range(1, length):
        point = point << 6 | text[position + offset] & 0x3F
    return point, position + length


@kernel
def full_match(automaton: Automaton, text: Vector[u8], start: int, stop: int) -> bool:
    """Whether the pattern matches all the bytes from `start` to `stop`, which must be valid UTF-8."""
    state, position = _START, start
    while position < stop:
        point = text[position]
        if point < 0x80:
            character_class = automaton.ascii_classes[point]
            position += 1
        else:
            point, position = _decode(text, position)
            starts = automaton.range_starts
            character_class = automaton.range_classes[_count_up_to(starts, 0, len(starts), point) - 1]
        following = automaton.transitions[state + character_class]
        if following == _UNKNOWN:
            following = _add_transition(automaton, state, character_class, point)
        if following == _DEAD:
            return False
        state = following
    outcome = automaton.transitions[state + END_CLASS]
    if outcome == _UNKNOWN:
        outcome = _add_transition(automaton, state, END_CLASS, -1)
    return outcome == _MATCHED
