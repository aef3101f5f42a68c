"""Event logs, dumps and change records, read as if they were one log, stably sorted by time."""

import os
from array import array
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Self

import numpy as np

from ingest.decoding.lines import NO_TS, BadLine, Scanned, decode_rest, scan
from ingest.files.changes.detection import changes_in
from ingest.files.changes.inputs import ChangeFiles
from ingest.files.dumps import Dumps
from ingest.files.external_sort import Sorter, rebatched
from ingest.files.formats import FileFormat
from ingest.files.inputs import Input, Opened, find_inputs
from ingest.files.misnamed_fields import MisnamedFields
from ingest.graphs.identities import Keys
from ingest.mapping.model import TableMapping
from ingest.text import utf8
from ingest.text.errors import InputError, UnreadableError, reading
from ingest.text.infinities import Infinities
from ingest.text.json_objects import json_objects
from ingest.text.notes import warn
from snapshots.events import fields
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
        keys: Sequence[str] = (),
        mapping: TableMapping | None = None,
        properties: Collection[str] = (),
        read_as_text: Collection[str] = (),
        array_delimiter: str | None = None,
    ) -> Self:
        """Read files, folders and `-` to their ends.

        A bad line goes to `on_bad`, or without one is raised. A file that cannot be read to its end is
        always raised. `on_progress` gets the bytes read and their total, which is None with a pipe. Both
        are called on the caller's thread. Events beyond `memory_bytes` wait in a temporary file.

        `keys` identify the nodes of graph files, and `mapping` says how tables become a graph.
        A column whose name differs only in case from one of `properties` holds that property. A table's
        column that holds one of `read_as_text` is not rewritten as dates, booleans or nulls.
        """
        node_keys, report = Keys(keys), on_bad or _raise
        dumps = Dumps(node_keys, mapping, properties, read_as_text, array_delimiter)
        changes = ChangeFiles(node_keys, mapping, report)
        files = find_inputs(inputs, dumps.knows)
        progress = _Progress(files, on_progress)
        events = cls.of(_log_batches(files, dumps, changes, progress, report), memory_bytes)
        if dumps:
            with events:  # At equal times, a log's events change the dump.
                events = cls.of(chain(dumps.batches(report), events._sorter.blocks()), memory_bytes)
        if changes:
            with events:
                events = cls.of(changes.merged(events._sorter.blocks()), memory_bytes)
            changes.tell_of_lost_columns(properties)
        if (keys or mapping) and not (dumps or changes):
            warn("No input is a graph file or a mapped table, so keys and mapping go unused.")
        else:
            dumps.tell_of_absent_tables(changes.tables if changes else None)
        return events

    @classmethod
    def of(cls, batches: Iterable[EventBatch], memory_bytes: int = MEMORY_BYTES) -> Self:
        """The events of these batches, which may come in any order."""
        sorter, event_count = Sorter(memory_bytes), 0
        try:
            for batch in batches:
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


class _Progress:
    def __init__(self, files: Sequence[Input], tell: Callable[[int, int | None], None] | None) -> None:
        sizes = [file.size for file in files if file.size is not None]
        self._total_bytes = sum(sizes) if len(sizes) == len(files) else None
        self._tell = tell
        self.read_bytes = 0

    def add(self, count: int) -> None:
        self.read_bytes += count
        if self._tell is not None:
            self._tell(self.read_bytes, self._total_bytes)

    def opener(self, file: Input) -> Callable[[], Opened]:
        """A table is opened more than once. Only the first time counts."""
        listeners = iter([self.add])
        return lambda: file.open(next(listeners, lambda _count: None))


def _from_memory(format_: FileFormat, chunks: list[bytes]) -> Opened:
    return Opened(format_, iter(chunks))


def _raise(error: InputError) -> None:
    raise error from None


def _log_batches(
    files: Sequence[Input],
    dumps: Dumps,
    changes: ChangeFiles,
    progress: _Progress,
    on_bad: Callable[[InputError], None],
) -> Iterator[EventBatch]:
    """The events of the logs. All other files go to `changes`, or to `dumps` to be read in order of date."""
    misnamed = MisnamedFields()
    with ThreadPoolExecutor(_SCANNING_THREADS, "graphwarden-scan") as pool:
        for file in files:
            read_before = progress.read_bytes
            with reading(file.name):
                format_, chunks = file.open(progress.add)
                head, chunks = utf8.peek(chunks)
                if found := changes_in(head, format_):
                    changes.add(file, Opened(format_, chunks), found, dumps.table_of(file))
                elif format_ in (FileFormat.JSON_LINES, FileFormat.JSON) and not dumps.table_of(file):
                    yield from _events_of(file, Opened(format_, chunks), misnamed, pool, on_bad)
                elif file.size is None:  # A pipe cannot be opened again.
                    dumps.add(file, format_, partial(_from_memory, format_, list(chunks)))
                else:
                    progress.read_bytes = read_before
                    dumps.add(file, format_, progress.opener(file))


def _events_of(
    file: Input,
    opened: Opened,
    misnamed: MisnamedFields,
    pool: Executor,
    on_bad: Callable[[InputError], None],
) -> Iterator[EventBatch]:
    chunks, starts = opened.chunks, array("q")

    def one_per_line() -> utf8.Chunks:
        for line, raw in json_objects(opened.chunks):
            starts.append(line)
            yield raw.replace(b"\n", b" ").replace(b"\r", b" ") + b"\n"

    def line_in_file(line: int) -> int:
        return starts[line - 1] if starts else line

    if opened.format is FileFormat.JSON:
        chunks = one_per_line()
    first_line, last_ts = 1, 0

    def report(bad: BadLine) -> None:
        on_bad(InputError(file.name, line_in_file(first_line + bad.line), bad.cause, bad.raw))

    infinities = Infinities(file.name)
    for block, scanned in _scan_ahead(
        misnamed.watch(file.name, utf8.line_blocks(chunks), line_in_file), pool
    ):
        batch = _with_times(decode_rest(scanned, report).batch, last_ts)
        if (batch.role == fields.NULL).any() or (batch.role >= fields.LIST).any():  # Where one would be now.
            infinities.add_json(block)
        first_line += scanned.line_count
        if len(batch):
            last_ts = int(batch.ts[-1])
            yield batch
    infinities.tell()


def _scan_ahead(blocks: Iterator[bytes], pool: Executor) -> Iterator[tuple[bytes, Scanned]]:
    """Scan on other threads while this one reads and decompresses."""
    # A small file needs no thread, and a first compile is best kept where Ctrl-C reaches it.
    yield from ((block, scan(block)) for block in islice(blocks, 1))
    pending: deque[tuple[bytes, Future[Scanned]]] = deque()
    try:
        for block in blocks:
            pending.append((block, pool.submit(scan, block)))
            while sum(len(each) for each, _ in pending) > _READ_AHEAD_BLOCKS * utf8.BLOCK_BYTES:
                first, future = pending.popleft()
                yield first, future.result()
    except UnreadableError:
        yield from ((each, future.result()) for each, future in pending)  # Their bad lines come first.
        raise
    yield from ((each, future.result()) for each, future in pending)


def _with_times(batch: EventBatch, ts_before: int) -> EventBatch:
    """Give each event without a time that of the event before it."""
    is_timed = batch.ts != NO_TS
    if is_timed.all():
        return batch
    ts = np.append(ts_before, batch.ts[is_timed])[np.cumsum(is_timed)]
    return replace(batch, ts=ts, own_ts=ts)
