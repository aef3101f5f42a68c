"""A Bloom filter of 64-bit words, with one hash. It has no false negatives, and few false positives."""

from snapshots.native.intrinsics import shift_right
from snapshots.native.kernel import inline
from snapshots.native.layout import Struct, Vector, struct

_BITS_PER_MEMBER = 32
_MULTIPLIER = 0x9E3779B97F4A7C15 - 2**64


@struct
class Filter(Struct):
    bits: Vector[int]
    shift: int


@inline
def open_filter(members: Filter, count: int) -> None:
    """Empty it, and make room for `count` members."""
    order = 8
    while 1 << order < _BITS_PER_MEMBER * count:
        order += 1
    members.shift = 64 - order
    members.bits.clear()
    members.bits.resize(1 << order - 6)


@inline
def _place(members: Filter, word: int) -> int:
    return shift_right((word ^ shift_right(word, 32)) * _MULTIPLIER, members.shift)


@inline
def add_member(members: Filter, word: int) -> None:
    place = _place(members, word)
    members.bits[place >> 6] |= 1 << (place & 63)


@inline
def may_be_member(members: Filter, word: int) -> bool:
    place = _place(members, word)
    return members.bits[place >> 6] >> (place & 63) & 1 != 0
