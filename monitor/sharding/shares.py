"""HyperCube shares: a search's workers are the cells of a grid, with an axis for some of its nodes.

A match belongs to the one cell whose coordinates follow from the ids that it binds. An element
goes to every cell in whose matches it could take part, so no cell ever needs another.
"""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from monitor.language.model import EdgePattern
from monitor.plans.nodes import Search
from snapshots.events.batch import Int64s

# Shares are chosen before there is any data, for a graph with ten edges to a node.
_NODE_WEIGHT = 0.1
_MOST_AXES = 5


@dataclass(frozen=True)
class Axis:
    """A node's coordinate is one digit of its place among the cells, and not a hash of its own.

    Digits are independent too, and with them different grids want much the same elements on a worker.
    """

    share: int
    span: int  # The product of the shares up to this one.


NO_AXIS = Axis(1, 1)


@dataclass(frozen=True)
class Lane:
    """Where an edge goes, by the coordinates of its ends; or a node, as a source with no target."""

    source: Axis
    target: Axis
    workers: tuple[tuple[int, ...], ...]  # At `source coordinate * target.share + target coordinate`.

    @property
    def copies(self) -> int:
        return len(self.workers[0])


@dataclass(frozen=True)
class Grid:
    """Its cells are the first workers, with the first axis varying slowest."""

    axes: dict[str, Axis]  # By node of the pattern, the widest first. None has a share of 1.

    @property
    def cells(self) -> int:
        return math.prod(axis.share for axis in self.axes.values())

    def lane(self, source: str, target: str | None = None) -> Lane:
        return _lane(
            tuple(self.axes.values()), self.axes.get(source, NO_AXIS), self.axes.get(target or "", NO_AXIS)
        )


def edges_needed(search: Search) -> list[EdgePattern]:
    """Each as it may lie in the graph. `INDUCED` must see any edge among a match's nodes."""
    edges = search.pattern.edges
    if search.induced:
        pairs = combinations_with_replacement([node.name for node in search.pattern.nodes], 2)
        edges = tuple(EdgePattern("", one, other, directed=False) for one, other in pairs)
    turned = [
        EdgePattern("", edge.target, edge.source, labels=edge.labels) for edge in edges if not edge.directed
    ]
    return list(dict.fromkeys([EdgePattern("", e.source, e.target, labels=e.labels) for e in edges] + turned))


def choose_grid(search: Search, workers: int) -> Grid:
    """The shares that leave a worker the least: its edges, its nodes and its part of the matches."""
    edges = [edge for edge in edges_needed(search) if edge.source != edge.target]
    nodes = [node.name for node in search.pattern.nodes]
    nodes.sort(key=lambda name: -sum(name in (edge.source, edge.target) for edge in edges))
    choices = _shapes(min(len(nodes), _MOST_AXES), workers)
    shares = dict.fromkeys(nodes, np.ones(len(choices), np.int64)) | dict(zip(nodes, choices.T, strict=False))
    load = 1 / choices.prod(axis=1) + sum(_NODE_WEIGHT / share for share in shares.values())
    load += sum(1 / (shares[edge.source] * shares[edge.target]) for edge in edges)
    best = np.argmin(load.round(9))
    chosen = Counter({name: int(share[best]) for name, share in shares.items() if share[best] > 1})
    axes, span = {}, 1
    for name, share in chosen.most_common():
        span *= share
        axes[name] = Axis(share, span)
    return Grid(axes)


@cache
def _shapes(axes: int, workers: int) -> Int64s:
    """All shares with no more cells than workers, the last axis taking what the others leave."""
    if axes == 1:
        return np.array([[workers]])
    rests = [(first, _shapes(axes - 1, workers // first)) for first in range(workers, 0, -1)]
    return np.concatenate([np.insert(rest, 0, first, axis=1) for first, rest in rests])


@cache
def _lane(axes: tuple[Axis, ...], source: Axis, target: Axis) -> Lane:
    shape = [axis.share for axis in axes]
    fixed = [axes.index(axis) for axis in (source, target) if axis != NO_AXIS]
    cells = np.moveaxis(np.arange(math.prod(shape)).reshape(shape), fixed, range(len(fixed)))
    return Lane(source, target, tuple(map(tuple, cells.reshape(source.share * target.share, -1).tolist())))
