"""How a value fits in 64 bits. Words live in memory only; none is ever stored.

NaN and the infinities are never values, so their bit patterns are free for everything else. A
double is kept with its exponent inverted, which puts the free patterns at the start of each half:

    -2^63 up to -2^63 + 2^52    a small integer, in order
    0 up to 2^52                a tag (from bit 48 on) and a symbol; 0 is null
    all others                  a double

Equal values have equal words, but for numbers: 1 and 1.0 differ.
"""

from snapshots.native.intrinsics import bits_float, float_bits
from snapshots.native.kernel import inline

TAG_SHIFT = 48
BOOLEAN, STRING, BIG_INTEGER, LIST, OBJECT, NODE, EDGE = range(1, 8)

NULL = 0
FALSE = BOOLEAN << TAG_SHIFT
TRUE = FALSE | 1

SMALL_LIMIT = 2**51  # Small integers run from -SMALL_LIMIT to SMALL_LIMIT - 1.
ZERO = -(2**63) + SMALL_LIMIT  # The small integer n is ZERO + n.
SMALL_END = ZERO + SMALL_LIMIT
TAGGED_END = 2**52
SYMBOL_MASK = (1 << TAG_SHIFT) - 1
EXPONENT = 0x7FF << 52


@inline
def tag_of(word: int) -> int:
    """One of the tags above; for numbers that are not big integers, none of them."""
    return word >> TAG_SHIFT


@inline
def has_symbol(word: int) -> bool:
    return STRING << TAG_SHIFT <= word < (EDGE + 1) << TAG_SHIFT


@inline
def is_small(word: int) -> bool:
    return word < SMALL_END


@inline
def is_inline_number(word: int) -> bool:
    """Whether it is a small integer or a double."""
    return word < 0 or word >= TAGGED_END


@inline
def is_number(word: int) -> bool:
    return is_inline_number(word) or tag_of(word) == BIG_INTEGER


@inline
def as_double(word: int) -> float:
    """The exact value of an inline number."""
    return float(word - ZERO) if is_small(word) else bits_float(word ^ EXPONENT)


@inline
def double_word(number: float) -> int:
    """Null for NaN and the infinities."""
    word = float_bits(number) ^ EXPONENT
    return NULL if word & EXPONENT == 0 else word


@inline
def truth_word(truth: bool) -> int:
    return TRUE if truth else FALSE
