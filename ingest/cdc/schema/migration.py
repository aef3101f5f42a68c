"""Takes the graph from the stored mapping to the present one, and waits for the snapshots that this needs."""

import logging
from collections.abc import Iterable, Mapping

import msgspec

from ingest.cdc.changes import Change, DeleteRow, PutRow, Truncate
from ingest.cdc.notes import MAPPING, Notes
from ingest.cdc.resolvers.overlay import GraphOverlay
from ingest.cdc.schema.columns import ColumnWatch
from ingest.cdc.schema.footprints import Footprint, additions, footprint_of, removals
from ingest.cdc.schema.parts import GraphPart
from ingest.mapping.model import TableMapping
from snapshots.events.event import Event
from snapshots.graph.lookup import Lookup

log = logging.getLogger(__name__)

_SNAPSHOT_PAUSE_MS = 10_000  # An incremental snapshot does not mark its last row.


class AwaitedSnapshot(msgspec.Struct):
    parts: list[GraphPart]
    has_begun: bool = False


class _Stored(msgspec.Struct):
    tables: list[Footprint] | None = None
    awaited: dict[str, AwaitedSnapshot] = {}  # By table.
    # Changes that were read under the old mapping wait up to this time, with their tables' old names.
    until: int | None = None
    renamed: dict[str, str | None] = {}


class Migration:
    def __init__(self, notes: Notes, mapping: TableMapping | None) -> None:
        self._notes, self._tables = notes, mapping.tables if mapping else ()
        self._stored = msgspec.json.decode(notes.get(MAPPING) or b"{}", type=_Stored)
        self._footprints = [footprint_of(table) for table in self._tables]
        # A start without a mapping is more likely a slip than a wish to empty the graph.
        self.is_due = mapping is not None and self._stored.tables != self._footprints
        self._heard_ms: dict[str, int] = {}

    @property
    def awaited(self) -> Mapping[str, AwaitedSnapshot]:
        return self._stored.awaited

    def begin(self, graph: Lookup, columns: ColumnWatch, ts: int, waiting_until: int | None) -> list[Event]:
        """The events at `ts` that remove what the mapping no longer makes. Store them with the notes."""
        stored, overlay = self._stored, GraphOverlay(graph)
        events: list[Event] = []
        if stored.tables is not None:
            olds, news = (
                {each.identity: each for each in side} for side in (stored.tables, self._footprints)
            )
            names = {old.name: news[key].name if key in news else None for key, old in olds.items()}
            for key, old in olds.items():
                events += removals(old, news.get(key), overlay, ts)
            stored.awaited = {new: each for name, each in stored.awaited.items() if (new := names.get(name))}
            for table, footprint in zip(self._tables, self._footprints, strict=True):
                if parts := additions(olds.get(footprint.identity), table, columns.of(table.name)):
                    earlier = stored.awaited.get(table.name, AwaitedSnapshot([])).parts
                    stored.awaited[table.name] = AwaitedSnapshot([*dict.fromkeys(earlier + parts)])
            stored.renamed |= {name: new for name, new in names.items() if new != name}
            stored.until = waiting_until
            log.info("the new mapping is taken up; %d events remove what it no longer makes", len(events))
        stored.tables, self.is_due = self._footprints, False
        self._store()
        return events

    def carry_over(self, changes: Iterable[Change], sealed: int, connected_ms: int) -> None:
        """Call with the changes up to `sealed`. One whose table is gone loses its edit."""
        stored = self._stored
        for change in changes if stored.renamed or stored.awaited else ():
            if not isinstance(edit := change.edit, PutRow | DeleteRow | Truncate):
                continue
            if edit.table in stored.renamed and stored.until is not None and change.ts <= stored.until:
                edit.table = stored.renamed[edit.table] or ""
                change.edit = edit if edit.table else None
            elif (awaited := stored.awaited.get(edit.table)) and (change.is_read or not change.position):
                self._heard_ms[edit.table] = connected_ms
                if not awaited.has_begun:
                    awaited.has_begun = True
                    self._store()
        if stored.renamed and (stored.until is None or sealed >= stored.until):
            stored.renamed, stored.until = {}, None
            self._store()

    def end_snapshots(self, connected_ms: int, lateness_ms: int) -> None:
        """Call while all that the source has sent is read."""
        for table, awaited in [*self._stored.awaited.items()]:
            pause_ms = connected_ms - self._heard_ms.get(table, 0)
            if awaited.has_begun and pause_ms >= _SNAPSHOT_PAUSE_MS + lateness_ms:
                del self._stored.awaited[table]
                self._store()

    def _store(self) -> None:
        self._notes.put(MAPPING, msgspec.json.encode(self._stored))
