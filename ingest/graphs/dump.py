"""One whole graph, gathered from the records of its files."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from ingest.decoding.errors import EventError, quoted
from ingest.graphs.identities import Keys, edge_id, parallel_edge_id
from ingest.graphs.records import Dropped, DumpRecord, DumpRecords
from ingest.text.errors import BadRecord, InputError, shown
from ingest.text.notes import inform, warn
from snapshots.events.event import Event, Op

_encode_sorted = msgspec.json.Encoder(order="sorted").encode


def content(event: Event) -> bytes:
    """Equal for equal elements. Python's own comparison takes 1 for true."""
    return _encode_sorted([sorted(event.labels or ()), event.label, event.source, event.target, event.props])


class _Placed(NamedTuple):
    event: Event
    file: str
    line: int

    @property
    def place(self) -> str:
        return f"{shown(self.file)}:{self.line}"


class Dump:
    def __init__(self, on_bad: Callable[[InputError], None]) -> None:
        self._on_bad = on_bad
        self._nodes: dict[str, _Placed] = {}
        self._edges: dict[str, _Placed] = {}
        self._unnamed_edges: list[_Placed] = []
        self._mentions: dict[str, _Placed] = {}

    @property
    def has_only_edges(self) -> bool:
        return not (self._nodes or self._mentions) and bool(self._edges or self._unnamed_edges)

    def add(self, file: str, records: DumpRecords) -> None:
        dropped: dict[tuple[str, bool], list[int]] = {}
        for record in records:
            if isinstance(record, Dropped):
                dropped.setdefault((record.cause, record.is_warning), []).append(record.line)
                continue
            if isinstance(record, BadRecord):
                self._on_bad(InputError(file, *record))
                continue
            try:
                self._add(file, record)
            except EventError as error:
                self._on_bad(InputError(file, record.line, error.cause))
        for (cause, is_warning), lines in dropped.items():
            tell = warn if is_warning else inform
            tell(f"{shown(file)}:{lines[0]}: {cause}. Such places: {len(lines)}.")

    def _add(self, file: str, record: DumpRecord) -> None:
        event, placed = record.event, _Placed(record.event, file, record.line)
        if record.is_mention:
            if event.id not in self._nodes and (event.props or event.id not in self._mentions):
                self._mentions[event.id] = placed
            return
        if event.op == Op.PUT_EDGE and not event.id:
            self._unnamed_edges.append(placed)
            return
        kind, elements = ("node", self._nodes) if event.op == Op.PUT_NODE else ("edge", self._edges)
        first = elements.setdefault(event.id, placed)
        if first is placed or content(first.event) == content(event):
            return
        if record.merge is None:
            raise EventError(f"the {kind} {quoted(event.id)} is also at {first.place}, with other content")
        elements[event.id] = first._replace(event=record.merge(first.event, event))

    def events(self, keys: Keys) -> Iterator[Event]:
        """A put for each element, nodes first. With keys, the ids in the files play no part."""
        self._add_mentioned()
        new_ids = self._keyed_ids(keys) if keys else {id_: id_ for id_ in self._nodes}
        yield from (replace(self._nodes[old].event, id=new) for old, new in new_ids.items())
        named, unnamed = list(self._edges.values()), self._unnamed_edges
        _warn_of_loose_ends([*named, *unnamed], new_ids)
        if keys:
            named, unnamed = [], named + unnamed
        yield from (edge.event for edge in named)
        yield from _named_by_ends(unnamed, new_ids, {edge.event.id for edge in named})

    def _add_mentioned(self) -> None:
        mentioned = {id_: each for id_, each in self._mentions.items() if id_ not in self._nodes}
        self._nodes |= mentioned
        if bare := [each for each in mentioned.values() if not each.event.props]:
            warn(
                f"{bare[0].place}: the node {quoted(bare[0].event.id)} is only an end of a relationship, "
                f"which gives none of its properties. Such nodes: {len(bare)}."
            )

    def _keyed_ids(self, keys: Keys) -> dict[str, str]:
        owners: dict[str, _Placed] = {}
        unkeyed = []
        for node in self._nodes.values():
            try:
                if (id_ := keys.id_of(node.event)) is None:
                    id_ = node.event.id
                    unkeyed.append(node)
                if (owner := owners.setdefault(id_, node)) is not node:
                    raise EventError(f"the key {quoted(id_)} is also that of the node at {owner.place}")
            except EventError as error:
                self._on_bad(InputError(node.file, node.line, error.cause))
        if unkeyed:
            place = unkeyed[0].place
            inform(f"{place}: no key is for this node, so it keeps its id. Such nodes: {len(unkeyed)}.")
        return {node.event.id: id_ for id_, node in owners.items()}


def _warn_of_loose_ends(edges: list[_Placed], nodes: dict[str, str]) -> None:
    """Once for each label."""
    loose: dict[str | None, list[_Placed]] = {}
    for edge in edges:
        if edge.event.source not in nodes or edge.event.target not in nodes:
            loose.setdefault(edge.event.label, []).append(edge)
    for label, (first, *others) in loose.items():
        end = quoted(str(first.event.target if first.event.source in nodes else first.event.source))
        warn(
            f"{first.place}: this edge ends at {end}, which is no node of the dump. "
            f"Such {quoted(str(label))} edges: {len(others) + 1}."
        )


def _named_by_ends(edges: list[_Placed], new_ids: dict[str, str], taken: set[str]) -> Iterator[Event]:
    """Parallel edges are numbered in order of content, so that the order of rows changes nothing."""
    parallels: dict[str, list[Event]] = {}
    for event, _, _ in edges:
        source, target = (new_ids.get(end or "", end) for end in (event.source, event.target))
        moved = replace(event, source=source, target=target)
        parallels.setdefault(edge_id(source, event.label, target), []).append(moved)
    numbers: Counter[str] = Counter()
    for plain_id, events in parallels.items():
        for event in sorted(events, key=content) if len(events) > 1 else events:
            id_ = plain_id
            while id_ in taken or (id_ != plain_id and id_ in parallels):
                numbers[plain_id] += 1
                id_ = parallel_edge_id(plain_id, numbers[plain_id] + 1)
            taken.add(id_)
            yield replace(event, id=id_)
