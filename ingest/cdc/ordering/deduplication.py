"""Detects redelivered changes, by keeping the source position (such as an LSN) of each element's last one."""

from collections.abc import Mapping
from typing import Literal

import msgspec

from ingest.cdc.changes import Change, DeleteRow, Position, PutRow, Truncate
from ingest.cdc.notes import POSITIONS, Notes
from ingest.cdc.ordering.rewinds import is_after_rewind, rewind_warning
from ingest.decoding.errors import EventError, quoted
from ingest.stream.watermark import NEVER
from ingest.text.notes import warn

Novelty = Literal["new", "duplicate", "overtaken", "forgotten"]

_ROW_EDITS = (PutRow, DeleteRow)
_MOST_CACHED = 1 << 18
_MOST_DIGESTS = 32


class _LastChange(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """Snapshot and log positions are apart: a transaction open during a snapshot lies before it."""

    log: str = ""
    position: Position = ()
    partition: int = -1
    topic: str = ""
    ts: int = NEVER  # The latest that a change of the element has carried.
    snapshot: Position = ()
    has_tombstone: bool = False  # A delete without a position has followed.
    schema: str = ""
    digests: tuple[int, ...] = ()  # Of the changes at this position, where several may share it.
    rewound: int | None = None  # Changes up to this time are from before the log went back.
    logged_ts: int | None = None  # `ts` without the rows of snapshots, if one of them has raised it.

    @property
    def commit_ts(self) -> int:
        return self.ts if self.logged_ts is None else self.logged_ts

    def is_at(self, change: Change) -> bool:
        if self.position != change.position or self.log != change.log:
            return False
        return change.digest in self.digests if change.digest else not self.is_older(change)

    def is_after(self, change: Change) -> bool:
        if self.log != change.log:
            return False
        if self.rewound is not None and change.is_timed and change.ts <= self.rewound:
            return True
        return self.position > change.position and not self.is_older(change)

    def is_older(self, change: Change) -> bool:
        """A snapshot's row is read after changes have been committed that the log has yet to show."""
        return is_after_rewind(
            change, self.ts if change.snapshot else self.commit_ts, self.topic, self.partition
        )

    def is_of_namesake(self, change: Change) -> bool:
        return self.schema != change.schema and bool(self.schema and change.schema)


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
        self._rewound_logs: set[str] = set()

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
        elif last.is_of_namesake(change):
            return "new"  # `refuse_namesake` reports it.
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

    def refuse_namesake(self, change: Change) -> None:
        """Raises `EventError` if a table of the same name in another schema has a row with this key."""
        last = self._cache.get(change.element) or self._last_change(change.element)
        if last.is_of_namesake(change):
            raise EventError(
                f"{quoted(change.element)} is a row of both {quoted(last.schema)} and "
                f"{quoted(change.schema)}: name each table with its schema in the mapping"
            )

    def note(self, change: Change) -> None:
        if not (change.position or is_tombstone(change)):
            return
        old, place = (
            self._cache.pop(change.element, None) or self._last_change(change.element),
            change.place,
        )
        ts = change.ts if change.ts > old.ts else old.ts
        is_rewound = old.log == change.log and old.position > change.position and old.is_older(change)
        if not change.position:
            if old is _NONE:
                return
            last = msgspec.structs.replace(old, has_tombstone=True)
        elif change.snapshot:
            last = _LastChange(old.log, old.position, old.partition, place.topic, ts, change.position)
            if is_rewound:
                last.position = ()
            elif old.position:
                last.digests, last.logged_ts = old.digests, old.commit_ts
        else:
            last = _LastChange(change.log, change.position, place.partition, place.topic, ts, old.snapshot)
            if old.logged_ts is not None and (logged_ts := max(old.logged_ts, change.ts)) < ts:
                last.logged_ts = logged_ts
            if change.digest:
                earlier = old.digests[-_MOST_DIGESTS:] if old.position == change.position else ()
                last.digests = (*earlier, change.digest)
        last.schema = "" if type(change.edit) is DeleteRow else change.schema
        last.rewound = old.commit_ts if is_rewound else old.rewound
        if is_rewound and change.log not in self._rewound_logs:
            self._rewound_logs.add(change.log)
            warn(rewind_warning(change))
        self._notes.put(POSITIONS + change.element.encode(), _encode(last))
        if type(change.edit) is Truncate:
            self._truncates[change.edit.table] = last

    def is_expired(self, stored: bytes) -> bool:
        last = _decode(stored)
        return last.ts <= self._forgotten.get(last.topic, NEVER)

    def _last_change(self, element: str) -> _LastChange:
        stored = self._notes.get(POSITIONS + element.encode())
        return _NONE if stored is None else _decode(stored)
