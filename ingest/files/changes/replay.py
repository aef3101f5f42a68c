"""Files of change records as events. They go a stream's way, but all are read before a time is sealed."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from ingest.cdc.pipeline import Feed, Tally
from ingest.cdc.prepared_source import Obstacle
from ingest.cdc.settings import Reading
from ingest.files.changes.records import records_in
from ingest.files.inputs import Opened
from ingest.graphs.identities import Keys
from ingest.mapping.model import TableMapping
from ingest.stream.source import Records
from ingest.stream.watermark import NEVER, Clock
from ingest.text.errors import Flaw, InputError
from snapshots.events.batch import EventBatch
from snapshots.events.event import TIME_LIMIT
from snapshots.graph.graph import Graph
from snapshots.graph.lookup import Lookup

_ALL_TIMES = range(-TIME_LIMIT, TIME_LIMIT + 1)
_CHANGES_AT_ONCE = 50_000


class Replay:
    """Call `add` for each file, and then `merged`."""

    def __init__(
        self, keys: Keys, mapping: TableMapping | None, on_bad: Callable[[InputError], None]
    ) -> None:
        self._on_bad, self._graph = on_bad, Graph()
        self._formats: dict[str, str] = {}
        reading = Reading(formats=self._formats, mapping=mapping, keys=keys)
        clock = Clock(0, runs_when_idle=False, newest=NEVER)
        self._feed = Feed(None, Lookup(self._graph), reading, clock, 0, _ALL_TIMES.start)
        self._numbers: dict[tuple[str, int], int] = {}  # No two files share a partition.
        self._files: dict[int, str] = {}

    def add(self, file: str, opened: Opened, topic: str | None, format_: str) -> None:
        """A file is a partition of `topic`. Without one its records say where they are from."""

        def report(flaw: Flaw) -> None:
            self._on_bad(InputError(file, *flaw))

        if topic is not None:
            self._formats[topic] = format_
        for records in records_in(opened, topic, report):
            number = self._numbers.setdefault((file, records.partition.number), len(self._numbers))
            self._files[number] = file
            self._admit(replace(records, partition=records.partition._replace(number=number)), file)

    def merged(self, others: Iterable[EventBatch]) -> Iterator[EventBatch]:
        """With these events, which are in order of time. At one time they come before the changes."""
        feed = self._feed
        snapshot = feed.loading.progress.ts if feed.loading else None
        times = (snapshot, feed.waiting.earliest(), TIME_LIMIT)
        first = min(ts for ts in times if ts is not None)
        for batch in others:
            last = int(batch.ts[-1])
            yield from self._applied(batch) if last <= first else self._released(last - 1, batch)
        while True:
            sealed = feed.waiting.cut(TIME_LIMIT, _CHANGES_AT_ONCE)
            yield from self._released(sealed, None)
            if sealed == TIME_LIMIT:
                return

    def _admit(self, records: Records, file: str) -> None:
        topics, tally = self._feed.topics, Tally()
        try:
            topics.prepare([records])
        except Obstacle as obstacle:
            raise InputError(file, None, str(obstacle)) from None
        if topics.format(topic := records.partition.topic) != "events":
            self._feed.admit([records], (), _ALL_TIMES, None, tally)
        else:
            cause = f"this record of {topic} is no change record; print a topic of events without -J"
            for line, value in zip(records.offsets, records.values, strict=True):
                if value is not None:
                    self._on_bad(InputError(file, line, cause, value))
        self._report(tally)

    def _released(self, sealed: int, others: EventBatch | None) -> Iterator[EventBatch]:
        batch = self._feed.release(sealed, others, tally := Tally())
        self._report(tally)
        if batch:
            yield from self._applied(batch)

    def _applied(self, batch: EventBatch) -> Iterator[EventBatch]:
        """A difference, or a truncate, means what the graph then makes of it."""
        self._graph.apply(batch)
        self._graph.commit()
        yield batch

    def _report(self, tally: Tally) -> None:
        for letter in tally.letters:
            self._on_bad(InputError(self._files[letter.partition], letter.offset, letter.reason, letter.raw))
