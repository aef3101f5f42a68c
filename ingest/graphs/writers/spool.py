"""A graph set aside on disk, since both formats declare every property before the first element."""

import logging
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO, Any

import msgspec

from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op

log = logging.getLogger(__name__)

_encode, _decode = msgspec.json.Encoder().encode, msgspec.json.Decoder(Event).decode


def scalar_type(value: Any) -> str | None:
    """The name that both formats have for a value's type, if they have one."""
    if isinstance(value, int) and not -(2**63) <= value < 2**63:
        return None
    return {str: "string", bool: "boolean", int: "long", float: "double"}.get(type(value))


def json_text(value: Any) -> str:
    return _encode(value).decode()


@dataclass
class Elements:
    """The nodes, or the edges."""

    file: IO[bytes]
    types: dict[str, set[str]] = field(default_factory=dict)  # Of each property's values.

    def __iter__(self) -> Iterator[Event]:
        self.file.seek(0)
        return map(_decode, self.file)


@dataclass
class Spool:
    nodes: Elements
    edges: Elements
    node_ids: set[str] = field(default_factory=set)

    def live_edges(self) -> Iterator[Event]:
        """Other tools refuse an edge that lacks an end."""
        dormant = 0
        for edge in self.edges:
            if edge.source in self.node_ids and edge.target in self.node_ids:
                yield edge
            else:
                dormant += 1
        if dormant:
            log.warning("Edges that lack an end are left out: %d.", dormant)


@contextmanager
def spooled(batches: Iterable[EventBatch], type_of: Callable[[Any], str]) -> Iterator[Spool]:
    with tempfile.TemporaryFile() as nodes, tempfile.TemporaryFile() as edges:
        spool = Spool(Elements(nodes), Elements(edges))
        for event in (event for batch in batches for event in batch if event.op != Op.TICK):
            if event.op not in (Op.PUT_NODE, Op.PUT_EDGE):
                raise ValueError(f"a graph is written from puts, not from {event.op.name}")
            if event.op == Op.PUT_NODE:
                spool.node_ids.add(event.id)
            elements = spool.nodes if event.op == Op.PUT_NODE else spool.edges
            for name in [name for name, value in event.props.items() if value is None]:
                del event.props[name]
            for name, value in event.props.items():
                elements.types.setdefault(name, set()).add(type_of(value))
            elements.file.write(_encode(event) + b"\n")
        yield spool
