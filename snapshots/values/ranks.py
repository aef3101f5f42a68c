"""A value's rank: an integer that compares as the value does, so that a test needs no branch.

Equal values have equal ranks, 1 and 1.0 too, and no others have. Numbers are in order; all else
comes after them, in no order. Big integers have no rank.
"""

from snapshots.native.intrinsics import float_bits
from snapshots.native.kernel import inline
from snapshots.values.words import BIG_INTEGER, EXPONENT, NULL, as_double, is_inline_number, tag_of

NO_RANK = -(2**63)
NULL_RANK = NO_RANK + 1
LEAST_NUMBER, GREATEST_NUMBER = -EXPONENT, EXPONENT
_MAGNITUDE = 2**63 - 1


@inline
def rank_of(word: int) -> int:
    if is_inline_number(word):
        bits = float_bits(as_double(word))
        return -(bits & _MAGNITUDE) if bits < 0 else bits
    if word == NULL:
        return NULL_RANK
    return NO_RANK if tag_of(word) == BIG_INTEGER else GREATEST_NUMBER + word
