"""The source position of each element's last change. It tells a new change from one that is sent again."""

from collections.abc import Mapping
from typing import Literal

import msgspec

from ingest.cdc.changes import Change, DeleteRow, Position, PutRow, Truncate
from ingest.cdc.notes import MARKS, Notes
from ingest.stream.watermark import NEVER

Verdict = Literal["new", "duplicate", "overtaken", "forgotten"]

_ROW_EDITS = (PutRow, DeleteRow)
_MOST_AT_HAND = 1 << 18


class _Mark(msgspec.Struct, array_like=True, gc=False):
    """A transaction that was open during a snapshot lies before it in the log, so the two are kept apart."""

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


_decode, _encode = msgspec.json.Decoder(_Mark).decode, msgspec.json.Encoder().encode
_NONE = _Mark()


def is_tombstone(change: Change) -> bool:
    return type(change.edit) is DeleteRow and not change.position


class Marks:
    """`forgotten` has, by topic, the time up to which marks may be gone."""

    def __init__(self, notes: Notes, forgotten: Mapping[str, int]) -> None:
        self._notes, self._forgotten = notes, forgotten
        self._truncates: dict[str, _Mark] = {}
        self._at_hand: dict[str, _Mark] = {}  # Read for a verdict, and wanted again for the note.

    def verdict(self, change: Change, follows_tombstone: bool = False) -> Verdict:
        """A partition is in the source's order, so only a change from another can have overtaken this one.

        A tombstone cannot be told from its copy. So the row's last change counts again after one, and
        undoes what a copy has done.
        """
        if not change.position:
            return "new"
        if (mark := self._at_hand.get(change.element)) is None:
            if len(self._at_hand) >= _MOST_AT_HAND:
                self._at_hand.clear()
            mark = self._at_hand[change.element] = self._mark(change.element)
        if mark is _NONE:
            if change.ts <= self._forgotten.get(change.place.topic, NEVER):
                return "forgotten"
        elif change.snapshot:
            if mark.snapshot == change.position or mark.is_after(change):
                return "duplicate"
        elif mark.is_after(change):
            return "duplicate" if mark.partition == change.place.partition else "overtaken"
        elif mark.is_at(change) and not (follows_tombstone or mark.has_tombstone):
            return "duplicate"
        return "duplicate" if self.is_truncated(change) else "new"

    def is_truncated(self, change: Change) -> bool:
        """Whether this row's table has been emptied since."""
        if not (change.position and isinstance(edit := change.edit, _ROW_EDITS)):
            return False
        if (mark := self._truncates.get(edit.table)) is None:
            mark = self._truncates[edit.table] = self._mark(edit.table)
        return mark is not _NONE and mark.is_after(change)

    def has_changed_after(self, change: Change, element: str) -> bool:
        return bool(change.position) and self._mark(element).is_after(change)

    def note(self, change: Change) -> None:
        if not (change.position or is_tombstone(change)):
            return
        old, place = self._at_hand.pop(change.element, None) or self._mark(change.element), change.place
        ts = change.ts if change.ts > old.ts else old.ts
        if not change.position:
            if old is _NONE:
                return
            mark = msgspec.structs.replace(old, has_tombstone=True)
        elif change.snapshot:
            mark = _Mark(old.log, old.position, old.partition, place.topic, ts, change.position)
        else:
            mark = _Mark(change.log, change.position, place.partition, place.topic, ts, old.snapshot)
        self._notes.put(MARKS + change.element.encode(), _encode(mark))
        if type(change.edit) is Truncate:
            self._truncates[change.edit.table] = mark

    def is_expired(self, stored: bytes) -> bool:
        mark = _decode(stored)
        return mark.ts <= self._forgotten.get(mark.topic, NEVER)

    def _mark(self, element: str) -> _Mark:
        stored = self._notes.get(MARKS + element.encode())
        return _NONE if stored is None else _decode(stored)
