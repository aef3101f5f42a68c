"""The graph at one time, and what differs between two."""

from collections.abc import Iterator

from graphwarden.history.cursor import ReplayCursor
from graphwarden.history.lookback import check_kept, start_for
from ingest.graphs.dump import content
from monitor.engine.engine import Engine
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op
from snapshots.store.store import Store


def judged_time(store: Store, ts: int | None) -> int | None:
    """`ts`, but no later than the sealed time: a later one may be half stored. None for an empty store."""
    sealed = store.state.sealed
    if sealed is None or ts is None:
        return sealed
    check_kept(store, ts)
    return min(ts, sealed)


def graph_at(store: Store, ts: int | None) -> Iterator[EventBatch]:
    """A put for each element, dormant edges too."""
    if (time := judged_time(store, ts)) is not None:
        with Engine([]) as engine:
            ReplayCursor(store, engine, start_for(store, time)).move_to(time)
            yield from engine.export_graph()


def differences(store: Store, first: int, second: int | None) -> Iterator[Event]:
    """The puts and deletes that turn the graph at one time into that at another, earlier or later."""
    if (time := judged_time(store, second)) is None:
        return
    before = {(event.op, event.id): content(event) for batch in graph_at(store, first) for event in batch}
    for batch in graph_at(store, time):
        yield from (event for event in batch if before.pop((event.op, event.id), None) != content(event))
    for op, element in before:
        yield Event(time, Op.DELETE_NODE if op == Op.PUT_NODE else Op.DELETE_EDGE, element)
