"""Equality and order of values."""

from monitor.expressions.program import COMPARE, KEY, Machine, ask_host
from snapshots.native.intrinsics import eight_bytes
from snapshots.native.kernel import inline, kernel
from snapshots.values import words
from snapshots.values.symbols import compare_symbols
from snapshots.values.words import NULL, as_double, is_inline_number, is_number, is_small, tag_of, truth_word


@inline
def _as_int64(machine: Machine, word: int) -> tuple[bool, int]:
    """Whether it is an integer of 64 bits, such as a time in nanoseconds, and which."""
    if tag_of(word) != words.BIG_INTEGER:
        return is_small(word), word - words.ZERO
    symbol = machine.symbols.entries[word & words.SYMBOL_MASK]
    return symbol.length == 8, eight_bytes(machine.symbols.text, symbol.start)


@kernel
def _compare_numbers(machine: Machine, left: int, right: int) -> int:
    if is_inline_number(left) and is_inline_number(right):
        return int(as_double(left) > as_double(right)) - int(as_double(left) < as_double(right))
    left_fits, one = _as_int64(machine, left)
    right_fits, other = _as_int64(machine, right)
    if left_fits and right_fits:
        return int(one > other) - int(one < other)
    return ask_host(machine, COMPARE, left, right) - words.ZERO


@inline
def kind_of(word: int) -> int:
    """Its tag, with that of big integers for all numbers."""
    return words.BIG_INTEGER if is_inline_number(word) else tag_of(word)


@kernel
def compare(machine: Machine, left: int, right: int) -> int:
    """Negative, zero or positive, by an order of all values that keeps each kind together."""
    kind = kind_of(left)
    if kind != kind_of(right):
        return kind - kind_of(right)
    if kind == words.BIG_INTEGER:
        return _compare_numbers(machine, left, right)
    if kind == words.STRING and left != right:
        return compare_symbols(machine.symbols, left & words.SYMBOL_MASK, right & words.SYMBOL_MASK)
    return left - right


@inline
def equal(machine: Machine, left: int, right: int, wanted: bool) -> int:
    """`=`, or `<>` if equality is not `wanted`."""
    if left == NULL or right == NULL:
        return NULL
    if left == right or (is_small(left) and is_small(right)) or not (is_number(left) and is_number(right)):
        return truth_word((left == right) == wanted)
    return truth_word((_compare_numbers(machine, left, right) == 0) == wanted)


@inline
def less(machine: Machine, left: int, right: int, or_equal: bool) -> int:
    if is_small(left) and is_small(right):
        return truth_word(left < right + int(or_equal))
    if not has_order(left) or kind_of(left) != kind_of(right):
        return NULL
    return truth_word(compare(machine, left, right) < int(or_equal))


@inline
def has_order(word: int) -> bool:
    return is_number(word) or tag_of(word) == words.STRING


@kernel
def key_of(machine: Machine, word: int) -> int:
    """The word that all equal values share: a whole double becomes an integer."""
    if is_small(word) or not is_inline_number(word):
        return word
    number = as_double(word)
    if abs(number) >= words.SMALL_LIMIT:
        return ask_host(machine, KEY, word, word)
    return words.ZERO + int(number) if int(number) == number else word
