"""The inverted index from tokens to entries."""

from monitor.operators.join.model import Bucket, JoinState, Probe, Side
from snapshots.containers.hashing import first_item, mix, prefetch_item
from snapshots.containers.lists import append_cell, remove_cell
from snapshots.containers.table import drop_row, find_row, intern_row
from snapshots.native.intrinsics import count_bits
from snapshots.native.kernel import inline, kernel

_CELLS_IN_A_CACHE_LINE, _PREFETCHED_CELLS = 8, 128


@inline
def find_bucket(join: JoinState, side: Side, token: int) -> int:
    join.probe.token[0] = mix(join.probe.key_hash, token)
    row = find_row(join.tokens, join.probe.token, 0)
    return 0 if row == 0 else 2 * row + side.half


@kernel
def _prefetch_buckets(join: JoinState) -> None:
    choice, key_hash = join.probe.choice, join.probe.key_hash
    for position in range(len(choice)):
        prefetch_item(join.tokens.index, mix(0, mix(key_hash, choice[position])))
    for position in range(len(choice)):
        likely, _ = first_item(join.tokens.index, mix(0, mix(key_hash, choice[position])))
        join.tokens.words.prefetch(likely)
        join.buckets.prefetch(2 * likely)


@kernel
def find_buckets(join: JoinState, side: Side) -> None:
    """Turn the tokens in `probe.choice` into their buckets, in stages so that cache misses overlap."""
    _prefetch_buckets(join)
    choice = join.probe.choice
    for position in range(len(choice)):
        choice[position] = find_bucket(join, side, choice[position])
        if choice[position] != 0:
            entries = join.buckets[choice[position]].entries
            for cell in range(0, min(entries.size, _PREFETCHED_CELLS), _CELLS_IN_A_CACHE_LINE):
                side.lists.marks.prefetch(entries.start + cell)


@kernel
def make_bucket(join: JoinState, side: Side, token: int) -> int:
    join.probe.token[0] = mix(join.probe.key_hash, token)
    row, _ = intern_row(join.tokens, join.probe.token, 0)
    join.buckets.resize(2 * (join.tokens.highest + 1))
    return 2 * row + side.half


@inline
def _is_empty(bucket: Bucket) -> bool:
    return bucket.entries.size == 0 and bucket.root == 0


@inline
def drop_unused_token(join: JoinState, bucket: int) -> None:
    if _is_empty(join.buckets[bucket]) and _is_empty(join.buckets[bucket ^ 1]):
        drop_row(join.tokens, bucket >> 1)


@kernel
def post(join: JoinState, side: Side, token: int, entry: int) -> None:
    bucket, number = make_bucket(join, side, token), side.free_posting
    if number == 0:
        number = max(len(side.postings), 1)
        side.postings.resize(number + 1)
    posting, entries = side.postings[number], join.buckets[bucket].entries
    side.free_posting = posting.next
    posting.bucket, posting.position, posting.next = bucket, entries.size, side.entries[entry].postings
    side.entries[entry].postings = number
    position = append_cell(side.lists, entries, entry, number)
    side.lists.marks[entries.start + position] = join.probe.signature


@kernel
def post_choice(join: JoinState, side: Side, entry: int) -> None:
    for position in range(len(join.probe.choice)):
        post(join, side, join.probe.choice[position], entry)


@kernel
def unpost(join: JoinState, side: Side, entry: int) -> None:
    while side.entries[entry].postings != 0:
        number = side.entries[entry].postings
        posting = side.postings[number]
        entries = join.buckets[posting.bucket].entries
        side.postings[remove_cell(side.lists, entries, posting.position)].position = posting.position
        drop_unused_token(join, posting.bucket)
        side.entries[entry].postings, posting.next, side.free_posting = (
            posting.next,
            side.free_posting,
            number,
        )


@kernel
def collect(join: JoinState, side: Side, bucket: int) -> None:
    """Add to `probe.found` the bucket's cells whose signatures are alike enough."""
    if bucket == 0:
        return
    entries, probe = join.buckets[bucket].entries, join.probe
    own, most_missing, most_extra = probe.signature, probe.most_missing, probe.most_extra
    for position in range(entries.start, entries.start + entries.size):
        signature = side.lists.marks[position]
        if max(count_bits(own & ~signature) - most_missing, count_bits(signature & ~own) - most_extra) <= 0:
            probe.found.append(position)
            side.lists.items.prefetch(position)


@kernel
def take_entries(side: Side, probe: Probe) -> None:
    """Turn the collected cells into their entries."""
    for position in range(len(probe.found)):
        entry = probe.found[position] = side.lists.items[probe.found[position]]
        side.entries.prefetch(entry)
        side.table.words.prefetch(entry * side.table.width)


@kernel
def take_distinct_entries(side: Side, probe: Probe) -> None:
    take_entries(side, probe)
    found, kept = probe.found, 0
    probe.number += 1
    for position in range(len(found)):
        if side.entries[found[position]].probe != probe.number:
            side.entries[found[position]].probe = probe.number
            found[kept] = found[position]
            kept += 1
    found.allot(kept)
