"""Debezium's JSON on its way to events and into a store, against `json.loads` of the same records."""

import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.measuring import Figure, Setting, expect, seconds_of
from graphwarden.daemon.settings import DaemonSettings
from graphwarden.daemon.watched_file import Watched
from graphwarden.daemon.worker import Worker
from ingest.cdc.changes import PutRow
from ingest.cdc.resolvers.columns import batch_of
from ingest.cdc.settings import ReadOptions
from ingest.cdc.topics import TopicDecoders
from ingest.decoding.lines import warm_up
from ingest.mapping.model import ForeignKey, MappedTable, Reference, TableMapping
from ingest.stream.source import Partition, Poll, Records
from monitor.engine.waivers.waivers import Waivers
from snapshots.events.event import Event
from snapshots.store.store import Store

_POLL_RECORDS = 1_000
_PARTITION = Partition("shop.public.orders", 0)
_PLACED = ForeignKey("PLACED", Reference("Customer", ("customer_id",)), points_away=False)
_ORDERS = MappedTable("orders", "Order", ("id",), None, {}, (_PLACED,))
_READING = ReadOptions(mapping=TableMapping([_ORDERS]))
_LOGICAL_TYPES: dict[str, dict[str, Any]] = {
    "total": {"type": "bytes", "name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "2"}},
    "placed": {"type": "int32", "name": "io.debezium.time.Date"},
}


def run(setting: Setting) -> Iterator[Figure]:
    warm_up()
    count = setting.scaled(100_000)
    for form, is_wrapped in (("with its schema", True), ("bare", False)):
        yield from _figures(setting, form, [_record(number, is_wrapped) for number in range(count)])


def _figures(setting: Setting, form: str, values: list[bytes]) -> Iterator[Figure]:
    def load() -> None:
        for value in values:
            json.loads(value)

    baseline = setting.best(lambda: seconds_of(load))
    what = f"{len(values):,} Debezium records, {form}"
    mapping = setting.best(lambda: seconds_of(lambda: _map(values)))
    yield Figure(f"{what}, decoded and mapped to columns of events", mapping, "json.loads", baseline, 2)
    storing = setting.best(lambda: _seconds_to_store(setting, values))
    yield Figure(f"{what}, through the daemon's worker into a store", storing, "json.loads", baseline)


def _map(values: list[bytes]) -> None:
    topics, backlog, count = TopicDecoders(_READING, {}), _Backlog(values), 0
    while polled := backlog.poll(0, ()).records:
        topics.prepare(polled)
        events: list[Event] = []
        for _, _, changes in topics.decoded(polled[0]):
            if isinstance(changes, list) and isinstance(edit := changes[0].edit, PutRow):
                events += _ORDERS.puts(changes[0].ts, changes[0].element, edit.row)
        count += len(batch_of(events))
    expect("events", count, 2 * len(values))


def _seconds_to_store(setting: Setting, values: list[bytes]) -> float:
    """Each record is a transaction, and five seconds' worth of them wait for the lateness to pass."""
    with TemporaryDirectory(dir=setting.scratch) as folder, Store.open(Path(folder)) as store:
        settings = DaemonSettings(
            store=store.path, idle_clock="off", max_ahead_ms=None, read_options=_READING
        )
        backlog = _Backlog(values)
        with closing(Worker(store, backlog, settings, Watched([]), Watched(Waivers()))) as worker:
            worker.warm_up()
            worker.start()

            def work() -> None:
                while backlog.read < len(values) or worker.status.waiting:
                    worker.step()

            seconds = seconds_of(work)
            expect("nodes", worker.status.nodes, len(values))
        expect(
            "events and dead letters", (store.state.events, store.state.dead_letters), (2 * len(values), 0)
        )
    return seconds


class _Backlog:
    """A source that never waits: a second passes with each poll."""

    def __init__(self, values: list[bytes]) -> None:
        self._values, self._now_ms, self.read = values, 0, 0

    def start(self, positions: Mapping[Partition, int]) -> None:
        pass

    def poll(self, timeout_s: float, paused: Collection[Partition]) -> Poll:
        start, values = self.read, self._values[self.read : self.read + _POLL_RECORDS]
        self.read, self._now_ms = start + len(values), self._now_ms + 1000
        records = [Records(_PARTITION, range(start, self.read), [0] * len(values), values)] if values else []
        ends = {_PARTITION: len(self._values)}
        return Poll(records, {_PARTITION: self.read}, ends, confirmed_ms=self._now_ms)

    def close(self) -> None:
        pass


def _record(number: int, is_wrapped: bool) -> bytes:
    """An update, with the fields that Debezium's PostgreSQL connector writes."""
    ms, lsn = 1_767_607_200_000 + number, 24_000_000 + 200 * number
    times = {"ts_ms": ms, "ts_us": ms * 10**3, "ts_ns": ms * 10**6}
    row = {"id": number, "customer_id": number % 997, "warehouse": "lyon", "total": "B88=", "placed": 20458}
    source = {
        "version": "3.4.0.Final",
        "connector": "postgresql",
        "name": "shop",
        "snapshot": "false",
        **times,
        "db": "postgres",
        "sequence": f'["{lsn - 48}","{lsn}"]',
        "schema": "public",
        "table": "orders",
        "txId": 700 + number,
        "lsn": lsn,
        "xmin": None,
    }
    transaction = {"id": f"{700 + number}:{lsn}", "total_order": 1, "data_collection_order": 1}
    payload = {"before": None, "after": row, "source": source, "transaction": transaction, "op": "u", **times}
    message = (
        {"schema": _schema("", payload | {"before": row}), "payload": payload} if is_wrapped else payload
    )
    return json.dumps(message, separators=(",", ":")).encode()


def _schema(name: str, value: Any) -> dict[str, Any]:
    if isinstance(value, dict):
        fields = [_schema(field, item) | {"field": field} for field, item in value.items()]
        return {"type": "struct", "fields": fields, "optional": True, "name": f"shop.{name}"}
    return {"type": "string" if isinstance(value, str) else "int64", "optional": True} | _LOGICAL_TYPES.get(
        name, {}
    )
