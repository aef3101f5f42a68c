"""The ordered index, for `<` and `abs(a - b) <= t`."""

import math

from monitor.expressions.kernels.comparison import compare, kind_of
from monitor.expressions.program import NEAREST_DOUBLE, ask_host
from monitor.operators.join.model import JoinState, Side, indexed_value
from monitor.operators.join.postings import drop_unused_token, find_bucket, make_bucket
from monitor.operators.ordering import first_from, insert_in_order
from snapshots.containers.trees import detach, following
from snapshots.native.kernel import kernel
from snapshots.values import words
from snapshots.values.words import NULL

_UNBOUNDED = NULL  # It comes before all values.
_ROUNDING = 2.0**-49  # Bounds are widened by this share, and the real condition then decides.


@kernel
def place_in_order(join: JoinState, side: Side, entry: int) -> None:
    side.entries[entry].postings = number = make_bucket(join, side, kind_of(indexed_value(join, side, entry)))
    bucket = join.buckets[number]
    bucket.root = insert_in_order(
        join.test.machine, side.table, join.key_count, side.branches, bucket.root, entry
    )


@kernel
def remove_from_order(join: JoinState, side: Side, entry: int) -> None:
    number = side.entries[entry].postings
    if number != 0:
        side.entries[entry].postings = 0
        join.buckets[number].root = detach(side.branches, join.buckets[number].root, entry)
        drop_unused_token(join, number)


@kernel
def _bound(join: JoinState, value: int, offset: float, outwards: float) -> int:
    if math.isinf(offset):
        return _UNBOUNDED
    if words.tag_of(value) == words.STRING:
        return value
    if not words.is_inline_number(value):
        value = ask_host(join.test.machine, NEAREST_DOUBLE, value, value)
    number = words.as_double(value)
    return words.double_word(number + offset + outwards * _ROUNDING * (abs(number) + join.scale))


@kernel
def probe_band(join: JoinState, side: Side, value: int, other: Side) -> None:
    machine, bucket = join.test.machine, find_bucket(join, other, kind_of(value))
    low, high = _bound(join, value, side.low, -1.0), _bound(join, value, side.high, 1.0)
    root = 0 if bucket == 0 else join.buckets[bucket].root
    first = first_from(machine, other.table, join.key_count, other.branches, root, low)
    while first != 0 and (
        high == _UNBOUNDED or compare(machine, indexed_value(join, other, first), high) <= 0
    ):
        join.probe.found.append(first)
        first = following(other.branches, first)
