"""Counts a shape's matches without listing them: those of its parent, each with a range of edges.

The engine's matcher is not used for this, since it visits every match: d edges at a hub make d² of them, and
all frequent shapes must be counted. Here the time is linear in the parent's matches.
"""

from typing import NamedTuple

import numpy as np

from mining.columns import Bits, Flags, Ints, flagged, packed, ranges, size_of
from mining.patterns.shapes import Reduction, Shape
from mining.patterns.tables import Adjacency, GraphTables


class _Extension(NamedTuple):
    rows: dict[int, Ints]  # The parent's matches, by the child's elements.
    adjacency: Adjacency
    leaf: int | None
    starts: Ints
    lengths: Ints  # Of each row's range of edges, which may hold elements that the row has used.
    ways: Ints  # In how many ways each row can be extended.
    usable: Flags  # The edges that extend some row.


class MatchSet:
    def __init__(
        self, tables: GraphTables, shape: Shape, origin: "tuple[MatchSet, Reduction] | None" = None
    ) -> None:
        self.tables, self.shape, self._origin = tables, shape, origin
        self._listed: Ints | None = None
        if origin is None:
            self._listed = tables.slots(False, shape.labels[0])[np.newaxis]
        self.count, reached = self._reach()
        self.images: list[Bits] = [packed(flagged(reached[node], tables.node_slots)) for node in shape.nodes]
        self.support = min(map(size_of, self.images))  # The minimum image, which only falls as a shape grows.

    def reached(self) -> dict[int, Ints]:
        """For each element, the slots that it binds in some match. They may repeat."""
        return self._reach()[1]

    def listed(self, keep: bool = False) -> Ints:
        """A row of slots for each element, and a column for each match."""
        listed = self._list() if self._listed is None else self._listed
        if keep:
            self._listed = listed
        return listed

    def _reach(self) -> tuple[int, dict[int, Ints]]:
        if self._origin is None:
            return self.listed().shape[1], {0: self.listed()[0]}
        found = self._extend()
        extended = np.flatnonzero(found.ways)
        reached = {element: slots[extended] for element, slots in found.rows.items()}
        reached[self._origin[1].edge] = found.adjacency.edges[found.usable]
        if found.leaf is not None:
            reached[found.leaf] = found.adjacency.far[found.usable]
        return int(found.ways.sum()), reached

    def _extend(self) -> _Extension:
        assert self._origin is not None
        (parent, (_, placement, edge)), shape = self._origin, self.shape
        rows = dict(zip(placement, parent.listed(keep=True), strict=True))
        link = shape.link(edge)
        near, far = link[:2] if link.source in rows else (link.target, link.source)
        adjacency = self.tables.adjacency(shape, edge, near)
        if far in rows:
            starts, lengths = adjacency.between(rows[near], rows[far])
            ways = lengths - (shape.links.count(link) - 1)
            usable = _depths(starts[ways > 0], lengths[ways > 0], len(adjacency.edges)) > 0
            return _Extension(rows, adjacency, None, starts, lengths, ways, usable)
        starts, lengths = adjacency.at(rows[near])
        ways, free = lengths.copy(), np.bincount(rows[near], minlength=self.tables.node_slots)[adjacency.near]
        for bound in shape.nodes:
            if bound not in (near, far) and self.tables.overlap(shape.labels[bound], shape.labels[far]):
                taken = adjacency.between(rows[near], rows[bound])
                ways -= taken[1]
                free -= _depths(*taken, len(adjacency.edges))
        return _Extension(rows, adjacency, far, starts, lengths, ways, free > 0)

    def _list(self) -> Ints:
        assert self._origin is not None
        found, edge, shape = self._extend(), self._origin[1].edge, self.shape
        places = ranges(found.starts, found.lengths)
        rows = {element: np.repeat(slots, found.lengths) for element, slots in found.rows.items()}
        new, slots = (
            (edge, found.adjacency.edges) if found.leaf is None else (found.leaf, found.adjacency.far)
        )
        added, is_new = slots[places], np.ones(len(places), np.bool_)
        for element, bound in rows.items():
            if shape.is_edge(element) == shape.is_edge(new):
                is_new &= bound != added
        rows |= {edge: found.adjacency.edges[places], new: added}
        return np.stack([rows[element][is_new] for element in shape.elements])


def _depths(starts: Ints, lengths: Ints, size: int) -> Ints:
    """How many of the ranges hold each position."""
    steps = np.bincount(starts, minlength=size + 1) - np.bincount(starts + lengths, minlength=size + 1)
    return np.cumsum(steps[:size])
