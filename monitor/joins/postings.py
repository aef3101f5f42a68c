"""The inverted index from tokens to entries."""

from monitor.joins.model import Probe, Side
from snapshots.containers.hashing import first_item, mix, prefetch_item
from snapshots.containers.lists import append_cell, remove_cell
from snapshots.containers.table import drop_row, find_row, intern_row
from snapshots.native.intrinsics import count_bits
from snapshots.native.kernel import inline, kernel

_CELLS_IN_A_CACHE_LINE, _PREFETCHED_CELLS = 8, 128


@inline
def find_bucket(side: Side, probe: Probe, token: int) -> int:
    probe.token[0] = mix(probe.key_hash, token)
    return find_row(side.tokens, probe.token, 0)


@kernel
def _prefetch_buckets(side: Side, probe: Probe) -> None:
    choice = probe.choice
    for position in range(len(choice)):
        prefetch_item(side.tokens.index, mix(0, mix(probe.key_hash, choice[position])))
    for position in range(len(choice)):
        likely, _ = first_item(side.tokens.index, mix(0, mix(probe.key_hash, choice[position])))
        side.tokens.words.prefetch(likely)
        side.buckets.prefetch(likely)


@kernel
def find_buckets(side: Side, probe: Probe) -> None:
    """Turn the tokens in `probe.choice` into their buckets, in stages so that cache misses overlap."""
    _prefetch_buckets(side, probe)
    choice = probe.choice
    for position in range(len(choice)):
        choice[position] = find_bucket(side, probe, choice[position])
        if choice[position] != 0:
            entries = side.buckets[choice[position]].entries
            for cell in range(0, min(entries.size, _PREFETCHED_CELLS), _CELLS_IN_A_CACHE_LINE):
                side.lists.marks.prefetch(entries.start + cell)


@kernel
def make_bucket(side: Side, probe: Probe, token: int) -> int:
    probe.token[0] = mix(probe.key_hash, token)
    bucket, _ = intern_row(side.tokens, probe.token, 0)
    side.buckets.resize(side.tokens.highest + 1)
    return bucket


@kernel
def post(side: Side, probe: Probe, token: int, entry: int) -> None:
    bucket, number = make_bucket(side, probe, token), side.free_posting
    if number == 0:
        number = max(len(side.postings), 1)
        side.postings.resize(number + 1)
    posting, entries = side.postings[number], side.buckets[bucket].entries
    side.free_posting = posting.next
    posting.bucket, posting.position, posting.next = bucket, entries.size, side.entries[entry].postings
    side.entries[entry].postings = number
    position = append_cell(side.lists, entries, entry, number)
    side.lists.marks[entries.start + position] = probe.signature


@kernel
def post_choice(side: Side, probe: Probe, entry: int) -> None:
    _prefetch_buckets(side, probe)
    for position in range(len(probe.choice)):
        post(side, probe, probe.choice[position], entry)


@kernel
def unpost(side: Side, entry: int) -> None:
    while side.entries[entry].postings != 0:
        number = side.entries[entry].postings
        posting = side.postings[number]
        entries = side.buckets[posting.bucket].entries
        side.postings[remove_cell(side.lists, entries, posting.position)].position = posting.position
        if entries.size == 0:
            drop_row(side.tokens, posting.bucket)
        side.entries[entry].postings, posting.next, side.free_posting = (
            posting.next,
            side.free_posting,
            number,
        )


@kernel
def collect(side: Side, probe: Probe, bucket: int) -> None:
    """Add to `probe.found` the bucket's entries whose signatures are alike enough."""
    if bucket == 0:
        return
    entries = side.buckets[bucket].entries
    own, most_missing, most_extra = probe.signature, probe.most_missing, probe.most_extra
    for position in range(entries.start, entries.start + entries.size):
        signature = side.lists.marks[position]
        if max(count_bits(own & ~signature) - most_missing, count_bits(signature & ~own) - most_extra) <= 0:
            entry = side.lists.items[position]
            probe.found.append(entry)
            side.entries.prefetch(entry)
            side.table.words.prefetch(entry * side.table.width)


@kernel
def drop_repeats(side: Side, probe: Probe) -> None:
    found, kept = probe.found, 0
    probe.number += 1
    for position in range(len(found)):
        if side.entries[found[position]].probe != probe.number:
            side.entries[found[position]].probe = probe.number
            found[kept] = found[position]
            kept += 1
    found.allot(kept)
