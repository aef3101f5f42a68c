"""Decoding Debezium's JSON, against a loop of `json.loads` over the same records."""

import json
from collections.abc import Iterator
from typing import Any

from benchmarks.measuring import Figure, Setting, expect, seconds_of
from ingest.cdc.changes import PutRow
from ingest.cdc.resolving.resolver import batch_of
from ingest.cdc.settings import Reading
from ingest.cdc.topics import Topics
from ingest.decoding.lines import warm_up
from ingest.mapping.model import ForeignKey, Reference, Table, TableMapping
from ingest.stream.source import Partition, Records
from snapshots.events.event import Event

_POLL_RECORDS = 1_000
_PARTITION = Partition("shop.public.orders", 0)
_PLACED = ForeignKey("PLACED", Reference("Customer", ("customer_id",)), points_away=False)
_ORDERS = Table("orders", "Order", ("id",), None, {}, (_PLACED,))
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
    decoding = setting.best(lambda: seconds_of(lambda: _decode(values, to_events=False)))
    yield Figure(f"{what}, decoded", decoding, "json.loads", baseline, target=2)
    mapping = setting.best(lambda: seconds_of(lambda: _decode(values, to_events=True)))
    yield Figure(f"{what}, decoded and mapped to columns of events", mapping, "json.loads", baseline)


def _decode(values: list[bytes], *, to_events: bool) -> None:
    topics, rows = Topics(Reading(mapping=TableMapping([_ORDERS])), {}), 0
    for start in range(0, len(values), _POLL_RECORDS):
        polled = values[start : start + _POLL_RECORDS]
        records = Records(_PARTITION, range(len(polled)), [0] * len(polled), polled)
        topics.prepare([records])
        events: list[Event] = []
        for _, _, changes in topics.decoded(records):
            if isinstance(changes, list) and isinstance(edit := changes[0].edit, PutRow):
                rows += 1
                if to_events:
                    events += _ORDERS.puts(changes[0].ts, changes[0].element, edit.row, ())
        expect("events", len(batch_of(events)), 2 * len(polled) * to_events)
    expect("rows", rows, len(values))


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
