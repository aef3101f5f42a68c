"""Turns a step's changes into plain events, and merges them with those that came as events."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import msgspec
import numpy as np

from ingest.cdc import changes as edits
from ingest.cdc.changes import Change
from ingest.cdc.notes import Notes
from ingest.cdc.ordering.deduplication import Deduplicator
from ingest.cdc.resolvers.columns import batch_of
from ingest.cdc.resolvers.commands import CommandResolver
from ingest.cdc.resolvers.members import resolve_member
from ingest.cdc.resolvers.overlay import GraphOverlay
from ingest.cdc.resolvers.rows import RowResolver
from ingest.cdc.resolvers.states import StateResolver
from ingest.cdc.settings import ReadOptions
from ingest.decoding.errors import EventError
from ingest.mapping.model import TableMapping
from snapshots.events.batch import EventBatch
from snapshots.graph.lookup import Lookup
from snapshots.store.records import DeadLetter

_encoder = msgspec.json.Encoder()


class Resolver:
    def __init__(self, graph: Lookup, options: ReadOptions, notes: Notes, dedup: Deduplicator) -> None:
        self._overlay = overlay = GraphOverlay(graph)
        self._dedup = dedup
        self._rows = RowResolver(overlay, options.mapping or TableMapping(()))
        self._states = StateResolver(overlay, options.keys, notes)
        self._commands = CommandResolver(overlay, options.keys)

    def resolve(
        self, due: Sequence[tuple[int, Change]], plain: EventBatch | None, letters: list[DeadLetter]
    ) -> EventBatch | None:
        """At one time, `plain` events come first. What cannot be applied is added to `letters`."""
        overlay, dedup = self._overlay, self._dedup
        unseen = list(plain)[::-1] if plain and (due or overlay.has_indexes) else []
        self._rows.expect([change for _, change in due])
        self._states.expect(due)
        own_times, stops = [], [0]  # Of each change, and of its events.
        for ts, change in due:
            while unseen and unseen[-1].ts <= ts:
                overlay.observe([unseen.pop()])
            try:
                if not dedup.is_truncated(change):
                    if change.schema:
                        dedup.refuse_namesake(change)
                    self._resolve(ts, change)
                    dedup.note(change)
            except EventError as error:
                letters.append(
                    change.place.dead_letter("bad", error.cause, change.raw or _encoder.encode(change))
                )
            own_times.append(change.ts)
            stops.append(len(overlay.events))
        if overlay.has_indexes:
            overlay.observe(reversed(unseen))
        if not (events := overlay.take()):
            return plain
        resolved = batch_of(events)
        resolved = replace(resolved, own_ts=np.minimum(np.repeat(own_times, np.diff(stops)), resolved.ts))
        if not plain:
            return resolved
        both = EventBatch.concat([plain, resolved])
        return both.take(np.argsort(both.ts, kind="stable"))

    def _resolve(self, ts: int, change: Change) -> None:
        match edit := change.edit:
            case edits.PutRow():
                self._rows.put(ts, change, edit)
            case edits.DeleteRow():
                self._rows.delete(ts, change, edit)
            case edits.Truncate():
                self._rows.truncate(ts, edit, partial(self._dedup.has_changed_after, change))
            case edits.NodeStates():
                self._states.node(ts, change, edit)
            case edits.EdgeStates():
                self._states.edge(ts, edit)
            case edits.NodeCommand():
                self._commands.node(ts, change.place, edit)
            case edits.EdgeCommand():
                self._commands.edge(ts, change.place, edit)
            case edits.Member():
                resolve_member(self._overlay, ts, edit)
