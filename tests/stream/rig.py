"""A stream on a real store, fed from lists, with time in the test's hands."""

import json
from collections import defaultdict

from ingest.cdc.settings import ReadOptions
from ingest.sequencer import Sequencer
from ingest.stream.settings import Ordering
from ingest.stream.source import Partition, Poll, Records
from snapshots.graph.graph import Graph
from snapshots.graph.last_changes import LastChanges
from snapshots.graph.lookup import Lookup
from snapshots.store.records import Commit
from snapshots.store.store import Store

WALL_MS = 1_800_000_000_000
RECORD_TS = 777


def put(ts, id, **more):
    return {"ts": ts, "op": "put", "type": "node", "id": id, **more}


def edge(ts, id, source, target, op="put"):
    return {"ts": ts, "op": op, "type": "edge", "id": id, "label": "R", "from": source, "to": target}


def delete(ts, id, type="node", **more):
    return {"ts": ts, "op": "delete", "type": type, "id": id, **more}


def as_value(record):
    return json.dumps(record).encode() if isinstance(record, dict) else record


class Rig:
    def __init__(self, path, partitions=1, **ordering):
        defaults = {"lateness_ms": 100, "runs_when_idle": False, "max_ahead_ms": 3_600_000}
        self._ordering = Ordering(**{"batch_events": 1000, "buffer_events": 1000, **defaults, **ordering})
        self.logs = defaultdict(list, {Partition("t", number): [] for number in range(partitions)})
        self.store = Store.open(path)
        self.now_ms, self.wall_ms = 0, WALL_MS
        self.restart()

    def restart(self):
        latest, self.graph = self.store.checkpoints.latest, Graph()
        self.last_changes = LastChanges(self.graph)
        saved = self.store.checkpoints.graph(latest) if latest else ()
        for batch in (*saved, *self.store.batches(start=latest.state.events if latest else 0)):
            self.apply(batch)
        self.stream = Sequencer(
            self.store, self._ordering, self.last_changes, Lookup(self.graph), ReadOptions()
        )

    def checkpoint(self):
        graph = self.graph.export(self.sealed)
        self.store.end_segment()
        self.store.checkpoints.add_deletions(self.last_changes.deletions())
        self.store.checkpoints.add(self.store.state, graph, {})
        self.last_changes.forget_deletions()

    def apply(self, events):
        self.graph.apply(events)
        self.graph.commit()

    def send(self, *records, to=0, topic="t"):
        self.logs[Partition(topic, to)] += map(as_value, records)

    def step(self, *, after_ms=0, most=None, unread=(), problem=None, is_stored=True):
        """Read up to `most` records from each partition whose number is not in `unread`."""
        self.now_ms += after_ms
        records, positions = [], {}
        for partition, log in self.logs.items():
            start = self.stream.positions.get(partition, 0)
            values = [] if partition.number in unread else log[start:][:most]
            positions[partition] = start + len(values)
            if values:
                offsets = range(start, start + len(values))
                records.append(Records(partition, offsets, [RECORD_TS] * len(values), values))
        ends = {partition: len(log) for partition, log in self.logs.items()}
        poll = Poll(problem=problem) if problem else Poll(records, positions, ends, confirmed_ms=self.now_ms)
        step = self.stream.step(poll, self.wall_ms)
        if step and is_stored:
            self.store.commit(Commit(step.events, step.seal, intake=step.intake))
            if step.events:
                self.apply(step.events)
        return step

    def wait(self, ms, **options):
        for _ in range(ms // 50):
            self.step(after_ms=50, **options)

    def settle(self, *records):
        self.send(*records)
        self.wait(self._ordering.lateness_ms + 150)

    @property
    def sealed(self):
        return self.store.state.sealed

    def events(self):
        return [event for batch in self.store.batches() for event in batch]

    def applied(self):
        return [(event.ts, event.id) for event in self.events()]

    def letters(self):
        return list(self.store.dead_letters())
