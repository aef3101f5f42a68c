"""Keeps each side's entries indexed, and finds an entry's partners on the other side."""

from monitor.expressions.comparison import has_order
from monitor.expressions.vm import run_all
from monitor.operators.join.bands import place_in_order, probe_band, remove_from_order
from monitor.operators.join.edits import post_segments, probe_segments, read_letters
from monitor.operators.join.model import BAND, EDITS, KEYS_ALONE, OVERLAP, JoinCondition, Side, indexed_value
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
def drop_entry(tie: JoinCondition, side: Side, entry: int) -> None:
    if tie.kind == BAND:
        remove_from_order(tie, side, entry)
    else:
        unpost(tie, side, entry)
    drop_row(side.table, entry)


@inline
def _read_entry(tie: JoinCondition, side: Side, entry: int) -> bool:
    """Set up the probe. False if the entry can have no partner."""
    start = entry * side.table.width
    if has_null(side.table.words, start, tie.key_count):
        return False
    tie.probe.key_hash = hash_words(side.table.words, start, tie.key_count)
    if tie.kind == KEYS_ALONE:
        return True
    value = indexed_value(tie, side, entry)
    if tie.kind == BAND:
        return has_order(value)
    return read_letters(tie, value) if tie.kind == EDITS else read_members(tie, value)


@inline
def _index(tie: JoinCondition, side: Side, entry: int) -> None:
    if tie.kind == BAND:
        place_in_order(tie, side, entry)
    elif tie.kind == EDITS:
        post_segments(tie, side, entry)
    elif tie.kind == OVERLAP:
        post_members(tie, side, entry)
    else:
        post(tie, side, 0, entry)


@kernel
def find_candidates(tie: JoinCondition, is_left: bool, entry: int, is_new: bool) -> Vector[int]:
    """The other side's entries that may be tied to this one, which is indexed if it is new."""
    side, other, probe = tie.left if is_left else tie.right, tie.right if is_left else tie.left, tie.probe
    probe.found.clear()
    if not _read_entry(tie, side, entry):
        return probe.found
    if tie.kind == BAND:
        probe_band(tie, side, indexed_value(tie, side, entry), other)
    elif tie.kind == EDITS:
        probe_segments(tie, other)
    elif tie.kind == OVERLAP:
        probe_members(tie, other)
    else:
        collect(tie, other, find_bucket(tie, other, 0))
        take_entries(other, probe)
    if is_new:  # Its tokens are among those just looked up, so they are in the processor's cache.
        _index(tie, side, entry)
    return probe.found


@kernel
def are_tied(tie: JoinCondition, left: int, right: int) -> bool:
    """If so, the registers of `tie.test` hold what it works out of the two."""
    left_width, registers = tie.left.table.width, tie.test.registers
    load_registers(tie.test, 0, tie.left.table, left)
    load_registers(tie.test, left_width, tie.right.table, right)
    for key in range(tie.key_count):
        if registers[key] != registers[left_width + key]:
            return False
    return run_all(tie.test)
