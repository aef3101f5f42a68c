"""The sequencer's state as a changelog, in a list that Flink checkpoints.

Each step appends an entry. Once those are twice the size of the state itself, the list is compacted.
"""

import dataclasses
from collections import Counter
from collections.abc import Iterator, Sequence

import msgspec
import numpy as np
from msgspec.structs import replace

from graphwarden.flink.intake.late_edges import LateEdge
from graphwarden.flink.target import FlinkError
from ingest.sequencer import OrderedBatch
from ingest.stream.source import Partition
from monitor.sharding.deletions import PackedDeletions, PackedRun
from monitor.sharding.stage import passes
from monitor.sharding.state_backend import ListState, add_value, read_values
from snapshots.events import fields
from snapshots.events.batch import EventBatch, offsets
from snapshots.events.event import Op
from snapshots.graph.graph import Graph
from snapshots.graph.last_changes import LastChanges
from snapshots.store.records import State
from snapshots.store.segments import decode_segment, encode_segment

_FORMAT = b"\x01"
_LEAST_REWRITTEN_BYTES = 1 << 20


class _Entry(msgspec.Struct, omit_defaults=True, rename={"late_edges": "suspects"}):  # As savepoints have it.
    state: State | None = None
    offsets: list[tuple[Partition, int]] = []
    waiting: dict[int, bytes | None] = {}
    applied: bytes | None = None  # A segment of events.
    deleted: PackedRun | None = None
    late_edges: Sequence[LateEdge] = ()
    is_sealing: bool = False  # All late edges so far have been released.
    is_base: bool = False


class IntakeState:
    """A `StateStore` for plain events, which need no notes.

    Its graph has only the nodes' ids and the times of their last changes, to tell which events are stale.
    """

    def __init__(self, list_state: ListState) -> None:
        self.state, self.checkpoints, self.base = State(), PackedDeletions(), None
        self.late_edges: list[LateEdge] = []  # Those whose events still wait.
        self.graph = Graph()
        self.last_changes = LastChanges(self.graph)
        self._list_state = list_state
        self._offsets: dict[tuple[str, int, str], int] = {}
        self._waiting: dict[int, bytes] = {}
        self._bytes = Counter[bool]()  # By `is_base`.
        for stored in read_values(list_state):
            if not stored.startswith(_FORMAT):
                raise FlinkError("the savepoint is from a later version of Graphwarden: upgrade")
            entry = msgspec.msgpack.decode(stored[1:], type=_Entry)
            self._apply(entry, decode_segment(entry.applied) if entry.applied else None)
            self._bytes[entry.is_base] += len(stored)

    def offsets(self) -> dict[tuple[str, int, str], int]:
        return self._offsets

    def waiting(self) -> dict[int, bytes]:
        return self._waiting

    def note(self, key: bytes) -> None:
        return None

    def notes(self, kind: bytes, start: bytes = b"") -> Iterator[tuple[bytes, bytes]]:
        return iter(())

    def record(self, step: OrderedBatch, late_edges: Sequence[LateEdge]) -> Sequence[LateEdge]:
        """Log a step and its new late edges. Returns the late edges whose events it releases."""
        bare = _bare_nodes(step.events) if step.events else None
        is_sealing = step.seal is not None  # Late events wait for the next time, whichever that is.
        released = [*self.late_edges, *late_edges] if is_sealing else []
        entry = _Entry(
            state=_after(self.state, step),
            offsets=[(Partition(*each), offset) for each, offset in step.intake.offsets.items()],
            waiting=dict(step.intake.waiting),
            applied=encode_segment(bare) if bare else None,
            late_edges=() if is_sealing else late_edges,
            is_sealing=is_sealing,
        )
        self._apply(entry, bare)
        self._append(entry)
        if self._bytes[False] > max(2 * self._bytes[True], _LEAST_REWRITTEN_BYTES):
            self._rewrite()
        return released

    def _apply(self, entry: _Entry, applied: EventBatch | None) -> None:
        self.state = entry.state or self.state
        self._offsets.update(entry.offsets)
        for number, run in entry.waiting.items():
            if run is None:
                del self._waiting[number]
            else:
                self._waiting[number] = run
        if entry.deleted:
            self.checkpoints.runs.append(entry.deleted)
        if entry.is_sealing:
            self.late_edges = []
        self.late_edges += entry.late_edges
        for part in passes(applied) if applied else ():
            self.graph.apply(part)
            self.graph.commit()

    def _append(self, entry: _Entry) -> None:
        stored = _FORMAT + msgspec.msgpack.encode(entry)
        add_value(self._list_state, stored)
        self._bytes[entry.is_base] += len(stored)

    def _rewrite(self) -> None:
        self._list_state.clear()
        self._bytes.clear()
        positions = [(Partition(*each), offset) for each, offset in self._offsets.items()]
        self._append(_Entry(state=self.state, offsets=positions, late_edges=self.late_edges, is_base=True))
        for number, run in self._waiting.items():
            self._append(_Entry(waiting={number: run}, is_base=True))
        for deletes in self.last_changes.deletions():
            self.checkpoints.add(deletes)
        self.last_changes.forget_deletions()
        for deleted in self.checkpoints.runs:
            self._append(_Entry(deleted=deleted, is_base=True))
        for elements in self.graph.export(self.state.sealed or 0):
            self._append(_Entry(applied=encode_segment(elements), is_base=True))
        self.graph.reclaim([])


def _bare_nodes(events: EventBatch) -> EventBatch:
    events = events.take(np.flatnonzero(events.op < Op.PUT_EDGE))
    kept, sizes = events.role == fields.ID, np.diff(events.text_start)
    return dataclasses.replace(
        events,
        field_start=offsets(kept.view(np.uint8))[events.field_start],
        role=events.role[kept],
        number=events.number[kept],
        text_start=offsets(sizes[kept]),
        text=events.text[np.repeat(kept, sizes)],
    )


def _after(state: State, step: OrderedBatch) -> State:
    events, intake = step.events, step.intake
    letters = Counter(letter.kind for letter in intake.dead_letters)
    return replace(
        state,
        sealed=state.sealed if step.seal is None else step.seal,
        newest=int(events.ts[-1]) if events else state.newest,
        events=state.events + len(events or ()),
        late=state.late + intake.late,
        bad=state.bad + letters["bad"],
        stale=state.stale + letters["stale"],
        future=state.future + letters["future"],
        tombstones=state.tombstones + intake.tombstones,
        losses=state.losses + intake.losses,
    )
