"""The schema of a graph, counted on its arrays. Only the values that are shown, and dates, are decoded."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphwarden.schema.model import Connection, Dangling, LabelSummary, PropertySummary, Schema
from ingest.text.dates import is_iso
from snapshots.events.times import parse_time
from snapshots.graph.graph import Graph
from snapshots.graph.model import ABSENT
from snapshots.values import words
from snapshots.values.codec import Codec

_EXAMPLES = 3
_DATES_TRIED = 1000
_TAGS = {words.BOOLEAN: "boolean", words.STRING: "string", words.LIST: "list", words.OBJECT: "object"}

_Words = NDArray[np.int64]


def schema_of(graph: Graph) -> Schema:
    """Of the committed graph, which must not change meanwhile."""
    nodes, edges = graph.data.nodes.array()["state"], graph.data.edges.array()["state"]
    label_sets, names, census = graph.label_sets(), graph.names(), graph.census()
    sets_with: dict[str | None, list[int]] = {}
    for number in np.unique(nodes["labels"][nodes["labels"] != ABSENT]).tolist():
        for label in label_sets[number] or [None]:
            sets_with.setdefault(label, []).append(number)
    node_labels = [
        _label_summary(graph, label, nodes["properties"][np.isin(nodes["labels"], numbers)])
        for label, numbers in sets_with.items()
    ]
    edge_labels = [
        _label_summary(graph, names[number], edges["properties"][edges["labels"] == number])
        for number in np.unique(edges["labels"][edges["labels"] != ABSENT]).tolist()
    ]
    return Schema(
        census.nodes.total(),
        census.edges.total(),
        nodes=sorted(node_labels, key=_largest_first),
        edges=sorted(edge_labels, key=_largest_first),
        connections=_connections(graph),
        dangling=sorted(_dangling(graph), key=lambda each: (-each.count, each.label)),
    )


def _largest_first(summary: LabelSummary) -> tuple[int, str]:
    return -summary.count, summary.label or ""


def _label_summary(graph: Graph, label: str | None, records: NDArray[np.int32]) -> LabelSummary:
    pool = graph.data.properties.array()
    counts = pool["key"][records]
    # A record's properties follow its head.
    places = np.repeat(records + 1 - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
    order = np.argsort(keys := pool["key"][places], kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    columns = np.split(pool["value"][places[order]], starts[1:])
    properties = [
        _property_summary(graph.codec, graph.names()[key], column, len(records))
        for key, column in zip(distinct.tolist(), columns, strict=False)
    ]
    return LabelSummary(label, len(records), sorted(properties, key=lambda each: each.name))


def _property_summary(codec: Codec, name: str, column: _Words, element_count: int) -> PropertySummary:
    held, counts = np.unique(column, return_counts=True)
    tags = held >> words.TAG_SHIFT
    is_small, is_big = held < words.SMALL_END, tags == words.BIG_INTEGER
    masks = {type_: tags == tag for tag, type_ in _TAGS.items()}
    masks["integer"] = is_small | is_big
    masks["number"] = ~is_small & ((held < 0) | (held >= words.TAGGED_END))
    doubles = (held[masks["number"]] ^ words.EXPONENT).view(np.float64)
    bounds: list[Any] = [
        *codec.values(held[is_big]),
        *codec.values(held[is_small][:1]),
        *codec.values(held[is_small][-1:]),
    ]
    bounds += [doubles.min().item(), doubles.max().item()] if len(doubles) else []
    range_ = (min(bounds), max(bounds)) if bounds else None
    if len(doubles):
        masks["number"] |= masks.pop("integer")
    if dates := _date_range(codec, held[masks["string"]]):
        masks["date"], range_ = masks.pop("string"), range_ or dates
    types = Counter({type_: int(counts[mask].sum()) for type_, mask in masks.items() if mask.any()})
    by_count = np.argsort(-counts, kind="stable")
    firsts = [int(by_count[masks[type_][by_count].argmax()]) for type_, _ in types.most_common()]
    shown = [*dict.fromkeys([*firsts, *by_count[:_EXAMPLES].tolist()])][: max(_EXAMPLES, len(firsts))]
    absent = element_count - len(column)
    return PropertySummary(
        name, dict(types.most_common()), absent, len(held), range_, codec.values(held[shown])
    )


def _date_range(codec: Codec, strings: _Words) -> tuple[str, str] | None:
    """If each is ISO 8601 text with dashes, which `datetime()` reads. Of many, a sample is parsed."""

    def is_date(text: str) -> bool:
        return text[4:5] == text[7:8] == "-" and is_iso(text)

    if not len(strings) or not all(map(is_date, codec.values(strings[:1]))):
        return None
    texts = codec.values(strings)
    ends = min(texts), max(texts)
    if not all(map(is_date, (*ends, *texts[:: len(texts) // _DATES_TRIED + 1]))):
        return None
    return min(ends, key=parse_time), max(ends, key=parse_time)


def _connections(graph: Graph) -> list[Connection]:
    counts: Counter[tuple[str | None, str, str | None]] = Counter()
    for (sources, label, targets), count in graph.connections().items():
        counts.update(
            {(one, label, other): count for one in sources or [None] for other in targets or [None]}
        )
    found = (Connection(*ends, count) for ends, count in counts.items())
    return sorted(found, key=lambda each: (-each.count, each.label, each.source or "", each.target or ""))


def _dangling(graph: Graph) -> Iterator[Dangling]:
    nodes, edges = graph.data.nodes.array(), graph.data.edges.array()
    is_absent = nodes["state"]["labels"] == ABSENT
    loose = edges[
        (edges["state"]["labels"] != ABSENT) & (is_absent[edges["source"]] | is_absent[edges["target"]])
    ]
    for label in np.unique(loose["state"]["labels"]).tolist():
        own = loose[loose["state"]["labels"] == label]
        ends = np.concatenate([own["source"], own["target"]])
        missing, counts = np.unique(ends[is_absent[ends]], return_counts=True)
        most_wanted = missing[np.argsort(-counts, kind="stable")[:_EXAMPLES]]
        ids = [graph.codec.text(symbol).decode() for symbol in nodes["id"][most_wanted].tolist()]
        yield Dangling(graph.names()[label], len(own), len(missing), ids)
