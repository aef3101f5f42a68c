"""Keeps each side's entries indexed, and finds an entry's partners on the other side."""

from monitor.expressions.kernels.comparison import has_order
from monitor.expressions.program import check_halt
from monitor.expressions.vm import run_all
from monitor.operators.join.bands import place_in_order, probe_band, remove_from_order
from monitor.operators.join.edits import post_segments, probe_segments, read_letters
from monitor.operators.join.model import BAND, EDITS, KEYS_ALONE, OVERLAP, JoinState, Side, indexed_value
from monitor.operators.join.overlaps import post_members, probe_members, read_members
from monitor.operators.join.postings import collect, find_bucket, post, take_entries, unpost
from monitor.operators.rows import has_null, load_registers
from snapshots.containers.table import drop_row, hash_words, intern_row
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Vector


@inline
def intern_entry(side: Side, words: Vector[int], start: int) -> tuple[int, bool]:
    entry, is_new = intern_row(side.table, words, start)
    side.entries.resize(side.table.highest + 1)
    return entry, is_new


@kernel
def drop_entry(join: JoinState, side: Side, entry: int) -> None:
    if join.kind == BAND:
        remove_from_order(join, side, entry)
    else:
        unpost(join, side, entry)
    drop_row(side.table, entry)


@inline
def _read_entry(join: JoinState, side: Side, entry: int) -> bool:
    """Set up the probe. False if the entry can have no partner."""
    start = entry * side.table.width
    if has_null(side.table.words, start, join.key_count):
        return False
    join.probe.key_hash = hash_words(side.table.words, start, join.key_count)
    if join.kind == KEYS_ALONE:
        return True
    value = indexed_value(join, side, entry)
    if join.kind == BAND:
        return has_order(value)
    return read_letters(join, value) if join.kind == EDITS else read_members(join, value)


@inline
def _index(join: JoinState, side: Side, entry: int) -> None:
    if join.kind == BAND:
        place_in_order(join, side, entry)
    elif join.kind == EDITS:
        post_segments(join, side, entry)
    elif join.kind == OVERLAP:
        post_members(join, side, entry)
    else:
        post(join, side, 0, entry)


@kernel
def find_candidates(join: JoinState, is_left: bool, entry: int, is_new: bool) -> Vector[int]:
    """The other side's entries that may be tied to this one, which is indexed if it is new."""
    side, other, probe = (
        join.left if is_left else join.right,
        join.right if is_left else join.left,
        join.probe,
    )
    probe.found.clear()
    if not _read_entry(join, side, entry):
        return probe.found
    if join.kind == BAND:
        probe_band(join, side, indexed_value(join, side, entry), other)
    elif join.kind == EDITS:
        probe_segments(join, other)
    elif join.kind == OVERLAP:
        probe_members(join, other)
    else:
        collect(join, other, find_bucket(join, other, 0))
        take_entries(other, probe)
    if is_new:  # Its tokens are among those just looked up, so they are in the processor's cache.
        _index(join, side, entry)
    return probe.found


@kernel
def are_partners(join: JoinState, left: int, right: int) -> bool:
    """If so, the registers of `join.test` hold what it works out of the two."""
    check_halt(join.test.machine)
    left_width, registers = join.left.table.width, join.test.registers
    load_registers(join.test, 0, join.left.table, left)
    load_registers(join.test, left_width, join.right.table, right)
    for key in range(join.key_count):
        if registers[key] != registers[left_width + key]:
            return False
    return run_all(join.test)
