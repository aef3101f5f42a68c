"""Compares a store's graph with the database that its changes came from.

The graph is read before the snapshot is taken, so whatever differs has either drifted or is in flight. The
store's log tells which: a change in flight arrives there, and a drift does not.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import msgspec

from graphwarden.history.graphs import graph_at
from graphwarden.history.lookback import start_for
from ingest.cdc.resolvers.overlay import comparable
from ingest.cdc.resolvers.stored_rows import is_row_of
from ingest.databases.address import Address
from ingest.databases.session import open_session
from ingest.databases.snapshot import OnBad, snapshot_events
from ingest.graphs.dump import content
from ingest.mapping.model import MappedTable, TableMapping
from snapshots.events.event import Event, Op
from snapshots.store.store import Store

_MARGIN_MS = 3000  # The store's clock may run on while a change is still in the connector.
_POLL_S = 0.5

_Element = tuple[bool, str]  # Whether it is an edge, and its id.


@dataclass
class Difference:
    """One row."""

    table: str
    id: str
    kind: Literal["missing", "extra", "differs"] = "differs"  # The first two are said of the graph.
    columns: dict[str, dict[str, Any]] = field(default_factory=dict)
    mends: list[Event] = field(default_factory=list)


@dataclass
class Reconciliation:
    ts: int  # Of the snapshot.
    sealed: int | None  # How far the store had come in the end.
    rows: int = 0
    in_flight: int = 0  # Rows that differed, and have changed in the store since.
    differences: list[Difference] = field(default_factory=list)

    @property
    def has_caught_up(self) -> bool:
        return self.sealed is not None and self.sealed >= self.ts + _MARGIN_MS


def reconcile(
    folder: Path,
    address: Address,
    mapping: TableMapping,
    wait_ms: int,
    on_bad: OnBad,
    on_wait: Callable[[int], None],
) -> Reconciliation:
    """`on_wait` hears how many rows differ, before it waits up to `wait_ms` for the store to catch up."""
    owners = _Owners(mapping)
    with Store.open_read_only(folder) as store:
        sealed = store.state.sealed
        held = {
            _element(event): content(event)
            for batch in graph_at(store, None)
            for event in batch
            if owners.row_of(event)
        }
        position = _sealed_events(store)
    rows: dict[tuple[str, str], Difference] = {}
    with open_session(address) as session:
        result = Reconciliation(session.ts, sealed)
        for events in snapshot_events(session, mapping, on_bad):
            for event in events:
                stored = held.pop(_element(event), None)
                result.rows += event.op == Op.PUT_NODE or event.label in owners.joins
                if stored != content(event):
                    _note(rows, owners, event, _event(_element(event), stored, result.ts) if stored else None)
    for element, stored in held.items():
        _note(rows, owners, None, _event(element, stored, result.ts))
    if rows and wait_ms:
        on_wait(len(rows))
    differing, deadline = len(rows), time.monotonic() + wait_ms / 1000
    suspects = {_element(event): row for row, each in rows.items() for event in each.mends}
    while rows:
        with Store.open_read_only(folder) as store:
            result.sealed = store.state.sealed
            for batch in store.batches(start=position):
                position += len(batch)
                for event in batch:
                    rows.pop(suspects.get(_element(event), ("", "")), None)
        if result.has_caught_up or time.monotonic() >= deadline:
            break
        time.sleep(_POLL_S)
    result.in_flight, result.differences = differing - len(rows), [rows[row] for row in sorted(rows)]
    return result


def _sealed_events(store: Store) -> int:
    """How many events the graph at the sealed time is made of."""
    if (sealed := store.state.sealed) is None:
        return 0
    start = (checkpoint.state if (checkpoint := start_for(store, sealed)) else store.forgotten).events
    return start + sum(map(len, store.batches(start=start, until=sealed)))


class _Owners:
    """Which row an element stands for. Those of other sources belong to none, and are not compared."""

    def __init__(self, mapping: TableMapping) -> None:
        self._nodes = {table.label: table for table in mapping.tables if table.ends is None}
        self.joins: dict[str | None, list[MappedTable]] = {}
        for table in mapping.tables:
            if table.ends is not None:
                self.joins.setdefault(table.label, []).append(table)

    def row_of(self, event: Event) -> tuple[MappedTable, str] | None:
        if event.op == Op.PUT_NODE:
            label = next((each for each in event.labels or () if event.id.startswith(f"{each}:")), "")
            return (self._nodes[label], event.id) if label in self._nodes else None
        for end in (str(event.source), str(event.target)):
            table = self._nodes.get(end.partition(":")[0])
            if table and any(event.id == end + key.suffix for key in table.foreign_keys):
                return table, end
        return next(
            ((each, event.id) for each in self.joins.get(event.label, ()) if is_row_of(each, event)), None
        )


def _note(
    rows: dict[tuple[str, str], Difference], owners: _Owners, wanted: Event | None, held: Event | None
) -> None:
    event = wanted or held
    assert event is not None
    if (owner := owners.row_of(event)) is None:
        return
    table, id_ = owner
    columns = dict(_columns(table, id_, event, wanted, held))
    if wanted and held and not columns:
        return  # They differ only as 1 does from 1.0.
    row = rows.setdefault((table.name, id_), Difference(table.name, id_))
    if event.id == id_ and not (wanted and held):
        row.kind, row.columns = "missing" if wanted else "extra", {}
    elif row.kind == "differs":
        row.columns = columns | row.columns
    row.mends.append(
        wanted or Event(event.ts, Op.DELETE_NODE if event.op == Op.PUT_NODE else Op.DELETE_EDGE, event.id)
    )


def _columns(
    table: MappedTable, id_: str, event: Event, wanted: Event | None, held: Event | None
) -> Iterator[tuple[str, dict[str, Any]]]:
    def values(element: Event | None) -> dict[str, Any]:
        if element is None:
            return {}
        found = {(table.properties or {}).get(name, name): value for name, value in element.props.items()}
        if event.id != id_:
            key = next(each for each in table.foreign_keys if event.id == id_ + each.suffix)
            return {",".join(key.other.columns): element.target if key.points_away else element.source}
        ends = zip(table.ends or (), (element.source, element.target), strict=False)
        return {",".join(end.columns): node for end, node in ends} | found

    database, graph = values(wanted), values(held)
    for name in {**database, **graph}:
        if comparable(database.get(name)) != comparable(graph.get(name)):
            yield name, {"database": database.get(name), "graph": graph.get(name)}


def _element(event: Event) -> _Element:
    return event.op >= Op.PUT_EDGE, event.id


def _event(element: _Element, stored: bytes, ts: int) -> Event:
    labels, label, source, target, props = msgspec.json.decode(stored)
    return Event(
        ts,
        Op.PUT_EDGE if element[0] else Op.PUT_NODE,
        element[1],
        tuple(labels),
        label,
        source,
        target,
        props,
    )
