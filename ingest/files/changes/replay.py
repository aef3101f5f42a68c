"""Files of change records as events, through a stream's pipeline. All are read before any is released."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from ingest.cdc.pipeline import CdcPipeline
from ingest.cdc.prepared_source import NotReadyError
from ingest.cdc.schema.columns import LostColumn
from ingest.cdc.settings import ReadOptions
from ingest.files.changes.records import records_in
from ingest.files.inputs import Opened
from ingest.graphs.identities import Keys
from ingest.mapping.model import TableMapping
from ingest.stream.outcomes import Outcomes
from ingest.stream.source import Records
from ingest.stream.watermark import NEVER, WatermarkGenerator
from ingest.text.errors import BadRecord, InputError
from snapshots.events.batch import EventBatch
from snapshots.events.event import TIME_LIMIT
from snapshots.graph.graph import Graph
from snapshots.graph.lookup import Lookup

_ALL_TIMES = range(-TIME_LIMIT, TIME_LIMIT + 1)
_CHANGES_AT_ONCE = 50_000


class ChangeFileReplay:
    """Call `add` for each file, and then `merged`."""

    def __init__(
        self, keys: Keys, mapping: TableMapping | None, on_bad: Callable[[InputError], None]
    ) -> None:
        self._on_bad, self._graph = on_bad, Graph()
        self._formats: dict[str, str] = {}
        options = ReadOptions(formats=self._formats, mapping=mapping, keys=keys)
        watermarks = WatermarkGenerator(0, runs_when_idle=False, newest=NEVER)
        self._cdc = CdcPipeline(None, Lookup(self._graph), options, watermarks, 0, _ALL_TIMES.start)
        self._numbers: dict[tuple[str, int], int] = {}  # No two files share a partition.
        self._files: dict[int, str] = {}
        self.tables: set[str] = set()

    def add(self, file: str, opened: Opened, topic: str | None, format_: str) -> None:
        """A file is a partition of `topic`. Without one its records say where they are from."""

        def report(bad: BadRecord) -> None:
            self._on_bad(InputError(file, *bad))

        if topic is not None:
            self._formats[topic] = format_
        for records in records_in(opened, topic, report):
            number = self._numbers.setdefault((file, records.partition.number), len(self._numbers))
            self._files[number] = file
            self._admit(replace(records, partition=records.partition._replace(number=number)), file)

    def merged(self, others: Iterable[EventBatch]) -> Iterator[EventBatch]:
        """With these events, which are in order of time. At one time they come before the changes."""
        cdc = self._cdc
        snapshot = cdc.loading.progress.ts if cdc.loading else None
        times = (snapshot, cdc.transactions.earliest(), TIME_LIMIT)
        first = min(ts for ts in times if ts is not None)
        for batch in others:
            last = int(batch.ts[-1])
            yield from self._applied(batch) if last <= first else self._released(last - 1, batch)
        while True:
            sealed = cdc.transactions.cut(TIME_LIMIT, _CHANGES_AT_ONCE)
            yield from self._released(sealed, None)
            if sealed == TIME_LIMIT:
                return

    def lost_columns(self) -> Iterator[LostColumn]:
        return self._cdc.columns.lost()

    def _admit(self, records: Records, file: str) -> None:
        topics, outcomes = self._cdc.topics, Outcomes()
        try:
            topics.prepare([records])
        except NotReadyError as error:
            raise InputError(file, None, str(error)) from None
        if topics.format(topic := records.partition.topic) != "events":
            self._cdc.admit([records], (), _ALL_TIMES, None, outcomes)
            self.tables.update([own.name] if (own := topics.table(topic)) else outcomes.by_table)
        else:
            cause = f"this record of {topic} is no change record; print a topic of events without -J"
            for line, value in zip(records.offsets, records.values, strict=True):
                if value is not None:
                    self._on_bad(InputError(file, line, cause, value))
        self._report(outcomes)

    def _released(self, sealed: int, others: EventBatch | None) -> Iterator[EventBatch]:
        batch = self._cdc.release(sealed, others, outcomes := Outcomes())
        self._report(outcomes)
        if batch:
            yield from self._applied(batch)

    def _applied(self, batch: EventBatch) -> Iterator[EventBatch]:
        """Keep the graph current: partial updates and truncates are resolved against it."""
        self._graph.apply(batch)
        self._graph.commit()
        yield batch

    def _report(self, outcomes: Outcomes) -> None:
        for letter in outcomes.letters:
            self._on_bad(InputError(self._files[letter.partition], letter.offset, letter.reason, letter.raw))
