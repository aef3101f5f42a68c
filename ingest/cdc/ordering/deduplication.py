"""Detects redelivered changes, by keeping the source position (such as an LSN) of each element's last one."""

from collections.abc import Mapping
from typing import Literal

import msgspec

from ingest.cdc.changes import Change, DeleteRow, Position, PutRow, Truncate
from ingest.cdc.notes import POSITIONS, Notes
from ingest.stream.watermark import NEVER

Novelty = Literal["new", "duplicate", "overtaken", "forgotten"]

_ROW_EDITS = (PutRow, DeleteRow)
_MOST_CACHED = 1 << 18


class _LastChange(msgspec.Struct, array_like=True, gc=False):
    """Snapshot and log positions are apart: a transaction open during a snapshot lies before it."""

    log: str = ""
    position: Position = ()
    partition: int = -1
    topic: str = ""
    ts: int = NEVER  # The latest that a change of the element has carried.
    snapshot: Position = ()
    has_tombstone: bool = False  # A delete without a position has followed.

    def is_at(self, change: Change) -> bool:
        return self.position == change.position and self.log == change.log

    def is_after(self, change: Change) -> bool:
        return self.log == change.log and self.position > change.position


_decode, _encode = msgspec.json.Decoder(_LastChange).decode, msgspec.json.Encoder().encode
_NONE = _LastChange()


def is_tombstone(change: Change) -> bool:
    return type(change.edit) is DeleteRow and not change.position


class Deduplicator:
    """`forgotten` has, by topic, the time up to which retention may have dropped positions."""

    def __init__(self, notes: Notes, forgotten: Mapping[str, int]) -> None:
        self._notes, self._forgotten = notes, forgotten
        self._truncates: dict[str, _LastChange] = {}
        self._cache: dict[str, _LastChange] = {}  # Read by `novelty`, and needed again by `note`.

    def novelty(self, change: Change, follows_tombstone: bool = False) -> Novelty:
        """Whether a change is new, a copy, or "overtaken" by a later one from another partition.

        A tombstone has no position, so its copy cannot be detected, and deletes the row again. The copy of
        the row's last change therefore counts as new after a tombstone, and restores the row.
        """
        if not change.position:
            return "new"
        if (last := self._cache.get(change.element)) is None:
            if len(self._cache) >= _MOST_CACHED:
                self._cache.clear()
            last = self._cache[change.element] = self._last_change(change.element)
        if last is _NONE:
            if change.ts <= self._forgotten.get(change.place.topic, NEVER):
                return "forgotten"
        elif change.snapshot:
            if last.snapshot == change.position or last.is_after(change):
                return "duplicate"
        elif last.is_after(change):
            return "duplicate" if last.partition == change.place.partition else "overtaken"
        elif last.is_at(change) and not (follows_tombstone or last.has_tombstone):
            return "duplicate"
        return "duplicate" if self.is_truncated(change) else "new"

    def is_truncated(self, change: Change) -> bool:
        """Whether this row's table has been emptied since."""
        if not (change.position and isinstance(edit := change.edit, _ROW_EDITS)):
            return False
        if (last := self._truncates.get(edit.table)) is None:
            last = self._truncates[edit.table] = self._last_change(edit.table)
        return last is not _NONE and last.is_after(change)

    def has_changed_after(self, change: Change, element: str) -> bool:
        return bool(change.position) and self._last_change(element).is_after(change)

    def note(self, change: Change) -> None:
        if not (change.position or is_tombstone(change)):
            return
        old, place = (
            self._cache.pop(change.element, None) or self._last_change(change.element),
            change.place,
        )
        ts = change.ts if change.ts > old.ts else old.ts
        if not change.position:
            if old is _NONE:
                return
            last = msgspec.structs.replace(old, has_tombstone=True)
        elif change.snapshot:
            last = _LastChange(old.log, old.position, old.partition, place.topic, ts, change.position)
        else:
            last = _LastChange(change.log, change.position, place.partition, place.topic, ts, old.snapshot)
        self._notes.put(POSITIONS + change.element.encode(), _encode(last))
        if type(change.edit) is Truncate:
            self._truncates[change.edit.table] = last

    def is_expired(self, stored: bytes) -> bool:
        last = _decode(stored)
        return last.ts <= self._forgotten.get(last.topic, NEVER)

    def _last_change(self, element: str) -> _LastChange:
        stored = self._notes.get(POSITIONS + element.encode())
        return _NONE if stored is None else _decode(stored)
