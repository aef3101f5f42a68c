"""A GGD that was found, with what it covers and what it says of the schema."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from mining.columns import Ints
from mining.output.ranking import ScoredRule
from mining.patterns.shapes import Shape
from mining.patterns.tables import EdgeKind


class FoundGgd(NamedTuple):
    candidate: ScoredRule
    covered: Callable[[], tuple[Ints, Ints]]  # The nodes and the edges in the matches of its source.
    labels: frozenset[str]
    kinds: frozenset[EdgeKind]


def found_ggd(
    candidate: ScoredRule, reach: Callable[[], Mapping[int, Ints]], source: Shape, targets: Iterable[Shape]
) -> FoundGgd:
    """`reach` gives the slots that each element of the source binds."""

    def covered() -> tuple[Ints, Ints]:
        reached = reach()
        nodes = [reached[node] for node in source.nodes]
        edges = [reached[edge] for edge in source.elements if source.is_edge(edge)]
        return np.concatenate(nodes), np.concatenate([nodes[0][:0], *edges])

    shapes = [source, *targets]
    kinds = {
        (each.labels[near], label, each.labels[far]) for each in shapes for near, far, label in each.links
    }
    labels = frozenset(label for each in shapes for label in each.labels)
    return FoundGgd(candidate, covered, labels, frozenset(kinds))
