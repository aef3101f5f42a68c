"""Event logs, read as if they were one file, stably sorted by time."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import islice
from typing import Self

import numpy as np

from ingest.decoding.lines import NO_TS, BadLine, Scanned, decode_rest, scan
from ingest.files import text
from ingest.files.errors import InputError
from ingest.files.inputs import Input, find_inputs
from ingest.files.misnamed import MisnamedFields
from ingest.files.sorting import Sorter, rebatched
from snapshots.events.batch import EventBatch

__all__ = ["InputError", "SortedLog"]

MEMORY_BYTES = 256 << 20
_SCANNING_THREADS = min(4, os.cpu_count() or 1)
_READ_AHEAD_BLOCKS = 2 * _SCANNING_THREADS + 1


class SortedLog:
    """All events of some logs. Close it, or use it in a `with`, to free its memory and disk."""

    def __init__(self, sorter: Sorter, event_count: int) -> None:
        self._sorter = sorter
        self._event_count = event_count

    @classmethod
    def read(
        cls,
        inputs: Sequence[str],
        *,
        on_bad: Callable[[InputError], None] | None = None,
        on_progress: Callable[[int, int | None], None] | None = None,
        memory_bytes: int = MEMORY_BYTES,
    ) -> Self:
        """Read files, folders and `-` to their ends.

        A bad line goes to `on_bad`, or without one is raised. A file that cannot be read to its end is
        always raised. `on_progress` gets the bytes read and their total, which is None with a pipe. Both
        are called on the caller's thread. Events beyond `memory_bytes` wait in a temporary file.
        """
        files = find_inputs(inputs)
        sizes = [file.size for file in files if file.size is not None]
        total_bytes = sum(sizes) if len(sizes) == len(files) else None
        read_bytes = event_count = 0

        def on_read(count: int) -> None:
            nonlocal read_bytes
            read_bytes += count
            if on_progress is not None:
                on_progress(read_bytes, total_bytes)

        sorter, misnamed = Sorter(memory_bytes), MisnamedFields()
        try:
            with ThreadPoolExecutor(_SCANNING_THREADS, "graphwarden-scan") as pool:
                for file in files:
                    blocks = misnamed.watch(file.name, file.blocks(on_read))
                    for batch in _batches(file, _scan_ahead(blocks, pool), on_bad):
                        sorter.add(batch)
                        event_count += len(batch)
            sorter.finish()
        except BaseException:
            sorter.close()
            raise
        return cls(sorter, event_count)

    def __len__(self) -> int:
        return self._event_count

    def batches(self, size: int) -> Iterator[EventBatch]:
        """The events by time, then by arrival, up to `size` at a time. Each call starts from the first."""
        if size < 1:
            raise ValueError("a batch holds at least one event")
        return rebatched(self._sorter.blocks(), size)

    def close(self) -> None:
        self._sorter.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()


def _scan_ahead(blocks: Iterator[bytes], pool: Executor) -> Iterator[Scanned]:
    """Scan on other threads while this one reads and decompresses."""
    # A small file needs no thread, and a first compile is best kept where Ctrl-C reaches it.
    yield from map(scan, islice(blocks, 1))
    pending: deque[tuple[int, Future[Scanned]]] = deque()
    try:
        for block in blocks:
            pending.append((len(block), pool.submit(scan, block)))
            while sum(size for size, _ in pending) > _READ_AHEAD_BLOCKS * text.BLOCK_BYTES:
                yield pending.popleft()[1].result()
    except InputError:
        yield from (future.result() for _, future in pending)  # Their bad lines come first.
        raise
    yield from (future.result() for _, future in pending)


def _batches(
    file: Input, blocks: Iterator[Scanned], on_bad: Callable[[InputError], None] | None
) -> Iterator[EventBatch]:
    first_line, last_ts = 1, 0

    def report(bad: BadLine) -> None:
        error = InputError(file.name, first_line + bad.line, bad.cause, bad.raw)
        if on_bad is None:
            raise error from None
        on_bad(error)

    for scanned in blocks:
        batch = _with_times(decode_rest(scanned, report).batch, last_ts)
        first_line += scanned.line_count
        if len(batch):
            last_ts = int(batch.ts[-1])
            yield batch


def _with_times(batch: EventBatch, ts_before: int) -> EventBatch:
    """Give each event without a time that of the event before it."""
    is_timed = batch.ts != NO_TS
    if is_timed.all():
        return batch
    ts = np.append(ts_before, batch.ts[is_timed])[np.cumsum(is_timed)]
    return replace(batch, ts=ts, own_ts=ts)
