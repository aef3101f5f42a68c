"""What a reader of a graph file yields."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from ingest.text.errors import BadRecord
from snapshots.events.event import Event, Op

NO_LABEL = "EDGE"


class DumpRecord(NamedTuple):
    line: int
    event: Event  # A put at time 0. An edge that the file gives no id has the id "".
    merge: Callable[[Event, Event], Event] | None = None  # Where the format lets an id come twice.
    is_mention: bool = False  # A node as an edge describes its end. The node's own record goes before it.


class Dropped(NamedTuple):
    """Something in a sound record that has no place in the graph. A note names the first of each cause."""

    line: int
    cause: str
    is_warning: bool = True  # False for what is no part of any element.


DumpRecords = Iterator[DumpRecord | BadRecord | Dropped]


def node(id_: str, labels: Iterable[str], props: dict[str, Any]) -> Event:
    return Event(0, Op.PUT_NODE, id_, tuple(dict.fromkeys(filter(None, labels))), props=_present(props))


def edge(id_: str, source: str, label: str, target: str, props: dict[str, Any]) -> Event:
    return Event(0, Op.PUT_EDGE, id_, None, label, source, target, _present(props))


def _present(props: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in props.items() if value is not None}
