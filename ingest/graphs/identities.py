"""Ids made of business keys. Dumps and mapped tables make the same ones, so that they can be joined."""

from collections.abc import Mapping, Sequence
from typing import Any

from ingest.decoding.errors import EventError, described, quoted
from snapshots.errors import GraphwardenError
from snapshots.events.event import Event

_OWN_TEXT = frozenset((int, str))


def keyed_id(kind: str, names: Sequence[str], values: Mapping[str, Any]) -> str:
    """`kind:value`, with a further colon for each further part of the key. Raises `EventError`."""
    if len(names) == 1 and type(value := values.get(names[0])) in _OWN_TEXT:
        return f"{kind}:{value}"
    parts = [_key_text(name, values.get(name)) for name in names]
    if len(parts) > 1:
        parts = [part.replace("\\", "\\\\").replace(":", "\\:") for part in parts]
    return ":".join([kind, *parts])


def _key_text(name: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, int | float):
        return str(value).lower()
    found = "missing" if value is None else f"{described(value)}; expected a string or a number"
    raise EventError(f"the key {quoted(name)} is {found}")


def edge_id(source: str | None, label: str | None, target: str | None) -> str:
    return f"{source}-[{label}]->{target}"


def parallel_edge_id(name: str, number: int) -> str:
    """Edges with the same label and ends are numbered from 1."""
    return name if number == 1 else f"{name}#{number}"


class Keys:
    """The properties that identify nodes, each given as `[LABEL=]PROPERTY,...`."""

    def __init__(self, texts: Sequence[str]) -> None:
        self._by_label: dict[str, list[str]] = {}  # Under "", the key of all other nodes.
        for text in texts:
            label, equals, listed = map(str.strip, text.rpartition("="))
            names = [name.strip() for name in listed.split(",")]
            if not all(names) or (equals and not label):
                raise GraphwardenError(
                    f"The key {quoted(text)} is not like code, Part=sku or Part=maker,sku."
                )
            if self._by_label.setdefault(label, names) != names:
                nodes = f"the label {quoted(label)}" if label else "all labels"
                raise GraphwardenError(f"There are two keys for {nodes}. Join a key's parts with commas.")

    def __bool__(self) -> bool:
        return bool(self._by_label)

    @property
    def properties(self) -> set[str]:
        return {name for names in self._by_label.values() for name in names}

    def id_of(self, node: Event) -> str | None:
        """None if no key is for this node. Raises `EventError`."""
        labels = node.labels or ()
        for label, names in self._by_label.items():
            if label in labels:
                return keyed_id(label, names, node.props)
        if "" in self._by_label:
            return keyed_id(":".join(sorted(labels)), self._by_label[""], node.props)
        return None
