"""The source position of each element's last change. It tells a new change from one that is sent again."""

from typing import Literal

import msgspec

from ingest.cdc.changes import Change, DeleteRow, Position, PutRow, Truncate
from ingest.cdc.notes import MARKS, Notes

Verdict = Literal["new", "duplicate", "stale"]


class _Mark(msgspec.Struct, array_like=True, gc=False):
    """A transaction that was open during a snapshot lies before it in the log, so the two are kept apart."""

    log: str = ""
    position: Position = ()
    partition: int = -1
    snapshot: Position = ()
    has_tombstone: bool = False  # A delete without a position has followed.

    def is_after(self, change: Change) -> bool:
        return self.log == change.log and self.position > change.position


_decode, _encode = msgspec.json.Decoder(_Mark).decode, msgspec.json.Encoder().encode
_NONE = _Mark()


def is_tombstone(change: Change | None) -> bool:
    return change is not None and type(change.edit) is DeleteRow and not change.position


class Marks:
    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._truncates: dict[str, _Mark] = {}

    def verdict(self, change: Change, *, follows_tombstone: bool = False) -> Verdict:
        """A partition is in the source's order, so only a change that another has overtaken is stale.

        A tombstone cannot be told from its copy. So the row's last change counts again after one, and
        undoes what a copy has done.
        """
        if not change.position:
            return "new"
        mark = self._mark(change.element)
        if change.snapshot:
            is_old = mark.snapshot == change.position or mark.is_after(change)
            return "duplicate" if is_old or self.is_truncated(change) else "new"
        if mark.is_after(change):
            return "duplicate" if mark.partition == change.place.partition else "stale"
        is_same = mark.position == change.position and mark.log == change.log
        is_same &= not (follows_tombstone or mark.has_tombstone)
        return "duplicate" if is_same or self.is_truncated(change) else "new"

    def is_truncated(self, change: Change) -> bool:
        """Whether this row's table has been emptied since."""
        if not (change.position and isinstance(edit := change.edit, PutRow | DeleteRow)):
            return False
        if edit.table not in self._truncates:
            self._truncates[edit.table] = self._mark(edit.table)
        return self._truncates[edit.table].is_after(change)

    def has_changed_after(self, change: Change, element: str) -> bool:
        return bool(change.position) and self._mark(element).is_after(change)

    def note(self, change: Change) -> None:
        if not (change.position or is_tombstone(change)):
            return
        old = self._mark(change.element)
        if not change.position:
            if old is _NONE:
                return
            mark = msgspec.structs.replace(old, has_tombstone=True)
        elif change.snapshot:
            mark = _Mark(old.log, old.position, old.partition, change.position)
        else:
            mark = _Mark(change.log, change.position, change.place.partition, old.snapshot)
        self._notes.put(MARKS + change.element.encode(), _encode(mark))
        if isinstance(change.edit, Truncate):
            self._truncates[change.edit.table] = mark

    def _mark(self, element: str) -> _Mark:
        stored = self._notes.get(MARKS + element.encode())
        return _NONE if stored is None else _decode(stored)
