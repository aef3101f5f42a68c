"""The ordered index, for `<` and `abs(a - b) <= t`."""

import math

from monitor.expressions.comparison import compare, kind_of
from monitor.expressions.program import APPROXIMATE, ask_host
from monitor.operators.join.model import JoinCondition, Side, indexed_value
from monitor.operators.join.postings import drop_unused_token, find_bucket, make_bucket
from snapshots.containers.trees import attach, child, detach, following
from snapshots.native.kernel import kernel
from snapshots.values import words
from snapshots.values.words import NULL

_UNBOUNDED = NULL
_ROUNDING = 2.0**-49  # Bounds are widened by this share, and the real condition then decides.


@kernel
def place_in_order(tie: JoinCondition, side: Side, entry: int) -> None:
    value = indexed_value(tie, side, entry)
    side.entries[entry].postings = number = make_bucket(tie, side, kind_of(value))
    bucket = tie.buckets[number]
    parent, leftwards, item = 0, False, bucket.root
    while item != 0:
        parent, leftwards = item, compare(tie.test.machine, value, indexed_value(tie, side, item)) < 0
        item = child(side.branches, item, leftwards)
    bucket.root = attach(side.branches, bucket.root, parent, leftwards, entry)


@kernel
def remove_from_order(tie: JoinCondition, side: Side, entry: int) -> None:
    number = side.entries[entry].postings
    if number != 0:
        side.entries[entry].postings = 0
        tie.buckets[number].root = detach(side.branches, tie.buckets[number].root, entry)
        drop_unused_token(tie, number)


@kernel
def _bound(tie: JoinCondition, value: int, offset: float, outwards: float) -> int:
    if math.isinf(offset):
        return _UNBOUNDED
    if words.tag_of(value) == words.STRING:
        return value
    if not words.is_inline_number(value):
        value = ask_host(tie.test.machine, APPROXIMATE, value, value)
    number = words.as_double(value)
    return words.double_word(number + offset + outwards * _ROUNDING * (abs(number) + tie.scale))


@kernel
def probe_band(tie: JoinCondition, side: Side, value: int, other: Side) -> None:
    machine, bucket = tie.test.machine, find_bucket(tie, other, kind_of(value))
    low, high = _bound(tie, value, side.low, -1.0), _bound(tie, value, side.high, 1.0)
    first, item = 0, 0 if bucket == 0 else tie.buckets[bucket].root
    while item != 0:
        is_above = low == _UNBOUNDED or compare(machine, indexed_value(tie, other, item), low) >= 0
        first = item if is_above else first
        item = child(other.branches, item, is_above)
    while first != 0 and (
        high == _UNBOUNDED or compare(machine, indexed_value(tie, other, first), high) <= 0
    ):
        tie.probe.found.append(first)
        first = following(other.branches, first)
