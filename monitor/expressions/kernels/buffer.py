"""The bytes of strings and lists, and the making of new ones in `Machine.text`."""

from monitor.expressions.program import Machine
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Vector, u8
from snapshots.values.symbols import intern_shared
from snapshots.values.words import SYMBOL_MASK, TAG_SHIFT


@inline
def span_of(machine: Machine, word: int) -> tuple[int, int]:
    """Where its bytes start and stop in the symbols' text."""
    symbol = machine.symbols.entries[word & SYMBOL_MASK]
    return symbol.start, symbol.start + symbol.length


@kernel
def write_span(machine: Machine, start: int, stop: int) -> None:
    machine.text.extend(machine.symbols.text, start, stop - start)


@kernel
def word_for(machine: Machine, tag: int, text: Vector[u8], start: int, stop: int) -> int:
    return tag << TAG_SHIFT | intern_shared(machine.symbols, text, start, stop)


@kernel
def take_word(machine: Machine, tag: int, mark: int) -> int:
    """The value that has been written since the buffer had the length `mark`. The buffer is cut back."""
    word = word_for(machine, tag, machine.text, mark, len(machine.text))
    machine.text.allot(mark)
    return word


@kernel
def same_bytes(one: Vector[u8], start: int, other: Vector[u8], other_start: int, count: int) -> bool:
    offset = 0
    while offset < count and one[start + offset] == other[other_start + offset]:
        offset += 1
    return offset == count
