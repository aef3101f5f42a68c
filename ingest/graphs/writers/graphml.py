"""GraphML as TinkerPop and networkx read it, from which our own reader gets the same graph back."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

from ingest.decoding.errors import quoted
from ingest.graphs.graphml import JSON_KEY, NAMESPACE
from ingest.graphs.writers.spool import Elements, Spool, json_text, scalar_type, spooled
from snapshots.errors import GraphwardenError
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event

_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_ESCAPES = {ord(each): f"&#{ord(each)};" for each in "\t\n\r"} | str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"}
)

_KeyIds = dict[tuple[str, str], str]  # By a property's name and type.


def write_graphml(batches: Iterable[EventBatch], out: BinaryIO) -> None:
    """A property gets a key for each type that it has. Values of no GraphML type are written as JSON."""
    with spooled(batches, _type_of) as spool:
        for line in _lines(spool):
            out.write(f"{line}\n".encode())


def _type_of(value: Any) -> str:
    return (
        JSON_KEY if isinstance(value, str) and _NOT_IN_XML.search(value) else scalar_type(value) or JSON_KEY
    )


def _lines(spool: Spool) -> Iterator[str]:
    node_keys, edge_keys = _key_ids("v", spool.nodes), _key_ids("e", spool.edges)
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield f'<graphml xmlns="{NAMESPACE}">'
    yield from _declarations("node", {("labelV", "string"): "labelV"})
    yield from _declarations("edge", {("labelE", "string"): "labelE"})
    yield from _declarations("node", node_keys)
    yield from _declarations("edge", edge_keys)
    yield '  <graph edgedefault="directed">'
    for node in spool.nodes:
        labels = f'<data key="labelV">{_escaped(_joined_labels(node))}</data>' if node.labels else ""
        yield f'    <node id="{_escaped(node.id)}">{labels}{_data(node, node_keys)}</node>'
    for edge in spool.live_edges():
        id_, source, target, label = (
            _escaped(each or "") for each in (edge.id, edge.source, edge.target, edge.label)
        )
        data = f'<data key="labelE">{label}</data>{_data(edge, edge_keys)}'
        yield f'    <edge id="{id_}" source="{source}" target="{target}">{data}</edge>'
    yield "  </graph>\n</graphml>"


def _key_ids(prefix: str, elements: Elements) -> _KeyIds:
    keys = sorted((name, type_) for name, types in elements.types.items() for type_ in types)
    return {key: f"{prefix}{number}" for number, key in enumerate(keys)}


def _declarations(kind: str, keys: _KeyIds) -> Iterator[str]:
    for (name, type_), id_ in keys.items():
        start = f'  <key id="{id_}" for="{kind}" attr.name="{_escaped(name)}"'
        if type_ == JSON_KEY:
            yield f'{start} attr.type="string"><desc>{JSON_KEY}</desc></key>'
        else:
            yield f'{start} attr.type="{type_}"/>'


def _joined_labels(node: Event) -> str:
    for label in node.labels or ():
        if "::" in label or label != label.strip().strip(":"):
            raise GraphwardenError(f'GraphML joins labels with "::", so it cannot hold {quoted(label)}.')
    return "::".join(node.labels or ())


def _data(event: Event, keys: _KeyIds) -> str:
    parts = []
    for name, value in event.props.items():
        type_ = _type_of(value)
        text = value if type_ == "string" else _NOT_IN_XML.sub(_json_escape, json_text(value))
        parts.append(f'<data key="{keys[name, type_]}">{_escaped(text)}</data>')
    return "".join(parts)


def _json_escape(character: re.Match[str]) -> str:
    return f"\\u{ord(character[0]):04x}"


def _escaped(text: str) -> str:
    if _NOT_IN_XML.search(text):
        raise GraphwardenError(f"XML cannot hold the control character in the name {quoted(text)}.")
    return text.translate(_ESCAPES)
