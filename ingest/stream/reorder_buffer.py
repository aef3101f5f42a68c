"""The reorder buffer: events that have been read, and wait for the watermark to pass them.

They wait in sorted runs, one per poll. A run is stored once, in the write that stores its offsets, and
deleted with its last event. All events of one time leave together, so after a restart the sealed time tells
what is left of a run.
"""

import heapq
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import msgspec
import numpy as np

from ingest.stream.source import Partition
from snapshots.events.batch import EventBatch, Int64s
from snapshots.store.segments import decode_columns, decode_segment, encode_columns, encode_segment


class _StoredRun(msgspec.Struct):
    partitions: Sequence[Partition]
    origin: bytes
    events: bytes


@dataclass(frozen=True)
class _Run:
    """Stably sorted by `ts`. Event `e` is from `partitions[origin[e]]`."""

    events: EventBatch
    origin: Int64s
    partitions: Sequence[Partition]

    def split(self, ts: int) -> tuple["_Run", "_Run"]:
        """The events up to `ts`, and the rest."""
        cut = int(self.events.ts.searchsorted(ts, "right"))
        return self._slice(0, cut), self._slice(cut, len(self.events))

    def _slice(self, start: int, stop: int) -> "_Run":
        return _Run(self.events.slice(start, stop), self.origin[start:stop], self.partitions)

    def encode(self) -> bytes:
        stored = _StoredRun(self.partitions, encode_columns([self.origin]), encode_segment(self.events))
        return msgspec.msgpack.encode(stored)

    @classmethod
    def decode(cls, data: bytes) -> "_Run":
        stored = msgspec.msgpack.decode(data, type=_StoredRun)
        (origin,) = decode_columns(stored.origin)
        return cls(decode_segment(stored.events), origin.astype(np.int64), stored.partitions)


class ReorderBuffer:
    def __init__(self, stored: Mapping[int, bytes], sealed: int) -> None:
        self._runs: dict[int, _Run] = {}  # By a number that grows with arrival.
        self._heads: list[tuple[int, int]] = []  # A heap of each run's first time, with its number.
        self._count = 0
        self._next_number = max(stored, default=-1) + 1
        self._unstored: set[int] = set()
        self._emptied: list[int] = []
        for number, data in stored.items():
            self._keep(number, _Run.decode(data).split(sealed)[1])

    def __len__(self) -> int:
        return self._count

    def times(self) -> Int64s:
        return np.concatenate([np.empty(0, np.int64), *(run.events.ts for run in self._runs.values())])

    def earliest(self) -> int | None:
        return self._heads[0][0] if self._heads else None

    def late_count(self, sealed: int) -> int:
        return sum(int(np.count_nonzero(run.events.own_ts <= sealed)) for run in self._runs.values())

    def has_due(self, watermark: int) -> bool:
        return bool(self._heads) and self._heads[0][0] <= watermark

    def add(self, events: EventBatch, origin: Int64s, partitions: Sequence[Partition]) -> None:
        """The events of each partition come in order of offset."""
        if np.any(events.ts[1:] < events.ts[:-1]):
            order = np.argsort(events.ts, kind="stable")
            events, origin = events.take(order), origin[order]
        self._unstored.add(self._next_number)
        self._keep(self._next_number, _Run(events, origin, partitions))
        self._next_number += 1

    def release(self, watermark: int, limit: int) -> tuple[EventBatch | None, int]:
        """Take out the events up to `watermark`, in their final order, and return them with that time.

        If more than `limit` are due, it stops at the earlier time at which `limit` is reached.
        """
        numbers = []
        while self.has_due(watermark):
            numbers.append(heapq.heappop(self._heads)[1])
        if not numbers:
            return None, watermark
        times = np.concatenate([self._runs[number].events.ts[:limit] for number in numbers])
        if len(times) >= limit:
            watermark = min(watermark, int(np.partition(times, limit - 1)[limit - 1]))
        due = []
        for number in sorted(numbers):
            run = self._runs.pop(number)
            self._count -= len(run.events)
            if run.events.ts[0] <= watermark:
                part, run = run.split(watermark)
                due.append(part)
            self._keep(number, run)
        return _merged(due), watermark

    def take_writes(self) -> dict[int, bytes | None]:
        """The runs to store since the last call, by number. None deletes a run."""
        writes: dict[int, bytes | None] = dict.fromkeys(self._emptied)
        writes.update((number, self._runs[number].encode()) for number in self._unstored)
        self._unstored, self._emptied = set(), []
        return writes

    def _keep(self, number: int, run: _Run) -> None:
        if run.events:
            self._runs[number] = run
            self._count += len(run.events)
            heapq.heappush(self._heads, (int(run.events.ts[0]), number))
        elif number in self._unstored:
            self._unstored.remove(number)
        else:
            self._emptied.append(number)


def _merged(runs: Sequence[_Run]) -> EventBatch:
    """Order by time, original time, `seq`, partition and then offset.

    Runs come in order of arrival and the sort is stable, so offsets need no column of their own.
    """
    partitions = sorted({partition for run in runs for partition in run.partitions})
    ranks = {partition: rank for rank, partition in enumerate(partitions)}
    rank = np.concatenate([np.array([ranks[each] for each in run.partitions])[run.origin] for run in runs])
    events = EventBatch.concat([run.events for run in runs])
    return events.take(np.lexsort((rank, events.seq, events.own_ts, events.ts)))
