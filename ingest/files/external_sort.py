"""An external merge sort of events by time: stable, and in bounded memory.

Events gather in memory up to a budget, and then go to disk as a sorted run of blocks. Events that continue
the run before them just extend it, so a sorted log is never merged or reordered.

Files do not use the stream's reorder buffer: their last line may be their earliest event, so all must be
held, and that buffer is in memory. And ties here keep the order of the lines, whatever their `seq`.
"""

import tempfile
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import IO, Any

import numpy as np

from snapshots.errors import GraphwardenError
from snapshots.events.batch import EventBatch

_MERGE_WIDTH = 64  # Runs merged at once. A block is this part of the budget, so one of each fits.
_FULL_BATCH_BYTES = 32 << 20  # A count alone would let one batch of large events hold the whole log.


@dataclass(frozen=True)
class _Spilled:
    """Where a block lies in the temporary file."""

    offset: int
    columns: dict[str, tuple[np.dtype[Any], int]]  # Each one's type and bytes.


_Run = list[EventBatch | _Spilled]


class Sorter:
    """Call `add` in order of arrival, then `finish`, then `blocks` as often as needed."""

    def __init__(self, memory_bytes: int) -> None:
        self._memory_bytes = memory_bytes
        self._block_bytes = max(1, memory_bytes // _MERGE_WIDTH)
        self._held: list[EventBatch] = []
        self._held_bytes = 0
        self._runs: list[_Run] = []
        self._last_ts = 0  # Of the last run.
        self._file: IO[bytes] | None = None
        self._file_lock = threading.Lock()

    def add(self, batch: EventBatch) -> None:
        if len(batch):
            self._held.append(batch)
            self._held_bytes += _size(batch)
        if self._held_bytes > self._memory_bytes:
            self._store_held(spill=True)

    def finish(self) -> None:
        self._store_held(spill=bool(self._runs))
        while len(self._runs) > _MERGE_WIDTH:
            groups = [self._runs[at : at + _MERGE_WIDTH] for at in range(0, len(self._runs), _MERGE_WIDTH)]
            self._runs = [
                [self._spill(block) for merged in self._merge(group) for block in self._cut(merged)]
                for group in groups
            ]

    def blocks(self) -> Iterator[EventBatch]:
        """All events in order, in batches of no particular size."""
        return self._merge(self._runs)

    def close(self) -> None:
        self._held, self._runs = [], []
        if self._file is not None:
            with suppress(OSError):  # Closing tries once more to write to a full disk.
                self._file.close()

    def _store_held(self, *, spill: bool) -> None:
        for block in self._sorted_held():
            if not self._runs or block.ts[0] < self._last_ts:
                self._runs.append([])
            self._runs[-1] += map(self._spill, self._cut(block)) if spill else [block]
            self._last_ts = int(block.ts[-1])

    def _sorted_held(self) -> Iterator[EventBatch]:
        held, held_bytes = self._held, self._held_bytes
        self._held, self._held_bytes = [], 0
        if _in_order(held):
            yield from held
            return
        whole = EventBatch.concat(held)
        held.clear()
        order = np.argsort(whole.ts, kind="stable")
        block_count = min(len(whole), -(-held_bytes // self._block_bytes))
        yield from map(whole.take, np.array_split(order, block_count))

    def _cut(self, batch: EventBatch) -> Iterator[EventBatch]:
        """Slices of at most a block's size, or else of one event."""
        if _size(batch) <= self._block_bytes or len(batch) == 1:
            yield batch
        else:
            yield from self._cut(batch.slice(0, len(batch) // 2))
            yield from self._cut(batch.slice(len(batch) // 2, len(batch)))

    def _merge(self, runs: Sequence[_Run]) -> Iterator[EventBatch]:
        sources = [map(self._load, run) for run in runs]
        heads = {index: next(source) for index, source in enumerate(sources)}
        while heads:
            # The block that ends first bounds what is safe to give. Earlier runs win ties.
            bound, bounding = min((head.ts[-1], index) for index, head in heads.items())
            parts = []
            for index, head in list(heads.items()):
                count = int(head.ts.searchsorted(bound, "right" if index <= bounding else "left"))
                if count == 0:
                    continue
                parts.append(head.slice(0, count))
                rest = head.slice(count, len(head)) if count < len(head) else next(sources[index], None)
                if rest is None:
                    del heads[index]
                else:
                    heads[index] = rest
            merged = EventBatch.concat(parts)
            yield merged if len(parts) == 1 else merged.take(np.argsort(merged.ts, kind="stable"))

    def _spill(self, block: EventBatch) -> _Spilled:
        columns = vars(block)
        with self._temporary_file() as file:
            offset = file.seek(0, 2)
            for column in columns.values():
                file.write(column.data)
        return _Spilled(offset, {name: (column.dtype, column.nbytes) for name, column in columns.items()})

    def _load(self, block: EventBatch | _Spilled) -> EventBatch:
        if isinstance(block, EventBatch):
            return block
        with self._temporary_file() as file:
            file.seek(block.offset)
            columns = {
                name: np.frombuffer(file.read(size), kind) for name, (kind, size) in block.columns.items()
            }
        return EventBatch(**columns)

    @contextmanager
    def _temporary_file(self) -> Iterator[IO[bytes]]:
        """The file has no name, so nothing is left behind even if the process is killed."""
        try:
            with self._file_lock:
                if self._file is None:
                    self._file = tempfile.TemporaryFile(prefix="graphwarden-sort-")  # noqa: SIM115
                yield self._file
                self._file.flush()
        except OSError as error:
            raise GraphwardenError(
                f"The input is too large to sort in memory, and the temporary folder cannot take it "
                f"({error.strerror}). Set TMPDIR to a folder with more room."
            ) from None


def rebatched(blocks: Iterable[EventBatch], size: int) -> Iterator[EventBatch]:
    """The same events in batches of `size`, but for the last and those that large events fill early."""
    parts: list[EventBatch] = []
    wanted, held_bytes = size, 0
    for block in blocks:
        start = 0
        while start < len(block):
            part = block.slice(start, start + wanted)
            parts.append(part)
            start, wanted, held_bytes = start + len(part), wanted - len(part), held_bytes + _size(part)
            if wanted == 0 or held_bytes >= _FULL_BATCH_BYTES:
                yield EventBatch.concat(parts)
                parts, wanted, held_bytes = [], size, 0
    if parts:
        yield EventBatch.concat(parts)


def _size(batch: EventBatch) -> int:
    return sum(column.nbytes for column in vars(batch).values())


def _in_order(batches: Sequence[EventBatch]) -> bool:
    within = all((batch.ts[:-1] <= batch.ts[1:]).all() for batch in batches)
    return within and all(earlier.ts[-1] <= later.ts[0] for earlier, later in pairwise(batches))
