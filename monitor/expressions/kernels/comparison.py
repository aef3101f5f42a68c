"""Equality and order of values, and three-valued logic."""

from monitor.expressions.kernels.registration import STACKED, implements
from monitor.expressions.program import COMPARE_NUMBERS, WHOLE_AS_INTEGER, Machine, ask_host
from monitor.language.model import KEY, UNTRUE
from snapshots.native.intrinsics import eight_bytes
from snapshots.native.kernel import inline, kernel
from snapshots.values import words
from snapshots.values.symbols import compare_symbols
from snapshots.values.words import (
    FALSE,
    NULL,
    TRUE,
    as_double,
    is_inline_number,
    is_number,
    is_small,
    tag_of,
    truth_word,
)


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
    return ask_host(machine, COMPARE_NUMBERS, left, right) - words.ZERO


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
def _equality(machine: Machine, left: int, right: int, wanted: bool) -> int:
    """`=`, or `<>` if equality is not `wanted`."""
    if left == NULL or right == NULL:
        return NULL
    if left == right or (is_small(left) and is_small(right)) or not (is_number(left) and is_number(right)):
        return truth_word((left == right) == wanted)
    return truth_word((_compare_numbers(machine, left, right) == 0) == wanted)


@inline
def _order(machine: Machine, left: int, right: int, or_equal: bool) -> int:
    if is_small(left) and is_small(right):
        return truth_word(left < right + int(or_equal))
    if not has_order(left) or kind_of(left) != kind_of(right):
        return NULL
    return truth_word(compare(machine, left, right) < int(or_equal))


@inline
def has_order(word: int) -> bool:
    return is_number(word) or tag_of(word) == words.STRING


@implements(KEY, 1, is_cheap=True)
@kernel
def key_of(machine: Machine, word: int, _same: int) -> int:
    """The word that all equal values share: a whole double becomes an integer."""
    if is_small(word) or not is_inline_number(word):
        return word
    number = as_double(word)
    if abs(number) >= words.SMALL_LIMIT:
        return ask_host(machine, WHOLE_AS_INTEGER, word, word)
    return words.ZERO + int(number) if int(number) == number else word


@implements("=", 2, is_cheap=True)
@inline
def _equal(machine: Machine, left: int, right: int) -> int:
    return _equality(machine, left, right, True)


@implements("<>", 2, is_cheap=True)
@inline
def _unequal(machine: Machine, left: int, right: int) -> int:
    return _equality(machine, left, right, False)


@implements("<", 2, is_cheap=True)
@inline
def _less(machine: Machine, left: int, right: int) -> int:
    return _order(machine, left, right, False)


@implements("<=", 2, is_cheap=True)
@inline
def _at_most(machine: Machine, left: int, right: int) -> int:
    return _order(machine, left, right, True)


@inline
def _connect(left: int, right: int, decisive: int) -> int:
    if left == decisive or right == decisive:
        return decisive
    return left if left == right and tag_of(left) == words.BOOLEAN else NULL


@implements("AND", 2, is_cheap=True)
@inline
def _both(_machine: Machine, left: int, right: int) -> int:
    return _connect(left, right, FALSE)


@implements("OR", 2, is_cheap=True)
@inline
def _either(_machine: Machine, left: int, right: int) -> int:
    return _connect(left, right, TRUE)


@implements("NOT", 1, is_cheap=True)
@inline
def _opposite(_machine: Machine, word: int, _same: int) -> int:
    return word ^ 1 if tag_of(word) == words.BOOLEAN else NULL


@implements(UNTRUE, 1, is_cheap=True)
@inline
def _is_untrue(_machine: Machine, word: int, _same: int) -> int:
    return truth_word(word != TRUE)


@implements("IS NULL", 1, is_cheap=True)
@inline
def _is_null(_machine: Machine, word: int, _same: int) -> int:
    return truth_word(word == NULL)


@kernel
def _extreme(machine: Machine, mark: int, count: int, direction: int) -> int:
    best = NULL
    for position in range(mark, mark + count):
        word = machine.stack[position]
        if word != NULL and not (has_order(word) and (best == NULL or kind_of(word) == kind_of(best))):
            return NULL
        if word != NULL and (best == NULL or direction * compare(machine, word, best) > 0):
            best = word
    return best


@implements("least", STACKED, is_cheap=True)
@inline
def _least(machine: Machine, mark: int, count: int) -> int:
    return _extreme(machine, mark, count, -1)


@implements("greatest", STACKED, is_cheap=True)
@inline
def _greatest(machine: Machine, mark: int, count: int) -> int:
    return _extreme(machine, mark, count, 1)
