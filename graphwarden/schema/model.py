"""The schema that a graph has in fact. Its fields are those of `describe --format json`."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class PropertySummary:
    name: str
    types: dict[str, int]  # How many values have each, the most frequent first.
    absent: int
    distinct: int
    range: tuple[Any, Any] | None  # Of its numbers, or of its dates.
    examples: list[Any]  # The most frequent values, with at least one of each type.


@dataclass(frozen=True)
class LabelSummary:
    label: str | None  # None for the nodes that have none.
    count: int
    properties: list[PropertySummary]


@dataclass(frozen=True)
class Connection:
    source: str | None
    label: str
    target: str | None
    count: int


@dataclass(frozen=True)
class Dangling:
    """The edges of one label that lack an end, and so take part in no match."""

    label: str
    count: int
    missing_nodes: int
    examples: list[str]  # Ids of those nodes.


@dataclass(frozen=True)
class Schema:
    """A node with several labels counts under each."""

    node_count: int
    edge_count: int  # With the dangling ones.
    nodes: list[LabelSummary]
    edges: list[LabelSummary]
    connections: list[Connection]
    dangling: list[Dangling]
