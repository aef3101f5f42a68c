"""The index for `jaccard`: prefix filtering.

A partner may lack only so many of a set's members, so it has one of any selection that is larger by
one. All members are indexed, and each probe selects those that are rarest at that moment.
"""

import math

from monitor.expressions.program import TOKENS, call_host
from monitor.operators.join.model import JoinState, Side
from monitor.operators.join.postings import collect, find_buckets, post_choice, take_distinct_entries
from snapshots.containers.hashing import mix
from snapshots.native.kernel import inline, kernel
from snapshots.values.words import TRUE

_ROUNDING = 1e-9
_SIGNATURE_BITS = 64


@kernel
def read_members(join: JoinState, word: int) -> bool:
    """Set the probe's parts and signature, if the word is a string or a list."""
    machine, probe = join.test.machine, join.probe
    if call_host(machine, TOKENS, word, word) != TRUE:
        return False
    size = len(machine.tokens)
    probe.parts.clear()
    probe.parts.extend(machine.tokens, 0, size)
    if size == 0:
        probe.parts.append(0)  # Empty sets are alike.
    probe.signature = 0
    for position in range(size):
        probe.signature |= 1 << (mix(0, probe.parts[position]) & (_SIGNATURE_BITS - 1))
    least = max(join.least_overlap - _ROUNDING, 1e-300)
    probe.most_missing = size - math.ceil(least * size)
    probe.most_extra = int(min(size / least - size, _SIGNATURE_BITS))
    return True


@kernel
def post_members(join: JoinState, side: Side, entry: int) -> None:
    join.probe.choice.clear()
    join.probe.choice.extend(join.probe.parts, 0, len(join.probe.parts))
    post_choice(join, side, entry)


@inline
def _size(join: JoinState, bucket: int) -> int:
    return 0 if bucket == 0 else join.buckets[bucket].entries.size


@kernel
def probe_members(join: JoinState, other: Side) -> None:
    probe, buckets = join.probe, join.probe.choice
    buckets.clear()
    buckets.extend(probe.parts, 0, len(probe.parts))
    find_buckets(join, other)
    # Take the buckets in rounds of doubling size, which needs no sorting.
    wanted, smallest, limit = probe.most_missing + 1, 0, 1
    while wanted > 0:
        for position in range(len(buckets)):
            if wanted > 0 and smallest <= _size(join, buckets[position]) < limit:
                collect(join, other, buckets[position])
                wanted -= 1
        smallest, limit = limit, 2 * limit
    take_distinct_entries(other, probe)
