"""The candidates for the two sides of a GGD, indexed by the labels of the nodes that they share."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from mining.budget import Budget
from mining.columns import Bits, Flags, Ints, contained, distinct, flagged, members, packed, size_of
from mining.ggd.constraints import Constraint, Constraints
from mining.model import Settings
from mining.patterns.growth import Growth
from mining.patterns.match_table import MatchTable
from mining.patterns.matches import MatchSet
from mining.patterns.shapes import Shape, embeddings
from mining.patterns.tables import GraphTables

_DEFAULT_EDGES = 2
_SHARE_OF_TIME = 0.7

Reach = Callable[[], dict[int, Ints]]  # By element, the slots that its matches bind.


class Form(NamedTuple):
    shape: Shape
    anchors: tuple[int, ...]  # The one or two nodes that the other side has too.
    constraint: Constraint | None = None

    def implies(self, other: "Form") -> bool:
        """Whether wherever this occurs, so must the other, in any graph."""
        return any(
            tuple(placement[anchor] for anchor in other.anchors) == self.anchors
            and (
                other.constraint is None
                or (
                    self.constraint is not None and self.constraint.implies(other.constraint.moved(placement))
                )
            )
            for placement in embeddings(other.shape, self.shape)
        )

    @property
    def order(self) -> tuple[Any, ...]:
        return (
            len(self.shape.links),
            self.constraint is not None,
            self.shape,
            self.anchors,
            self.constraint or (),
        )

    def mirrors(self) -> Iterator["Form"]:
        for symmetry in embeddings(self.shape, self.shape):
            anchors = tuple(symmetry[anchor] for anchor in self.anchors)
            yield Form(self.shape, anchors, self.constraint and self.constraint.moved(symmetry))


@dataclass(frozen=True, eq=False)
class Side:
    """With one anchor its bindings are a bit for each node; with two, sorted numbers of pairs."""

    form: Form
    reach: Reach
    nodes: Bits = field(default_factory=lambda: np.zeros(0, np.uint64))
    pairs: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    chance: float = 0.0  # That elements taken at random meet its constraint.

    @cached_property
    def size(self) -> int:
        return size_of(self.nodes) + len(self.pairs)

    def missing_from(self, target: "Side", most: int) -> Ints | None:
        """Which of its bindings the target lacks. None if those are more than `most`."""
        if target.size < self.size - most:
            return None
        if len(self.form.anchors) == 1:
            lacking = self.nodes & ~target.nodes
            return members(lacking) if size_of(lacking) <= most else None
        for pairs in (self.pairs[: 2 * most + 1], self.pairs):
            missing = pairs[~contained(pairs, target.pairs)]
            if len(missing) > most:
                return None
        return missing


def candidate_index(
    tables: GraphTables, settings: Settings, budget: Budget
) -> dict[tuple[str, ...], list[Side]]:
    """Each list has the simplest first."""
    finder, index = _Finder(tables, settings, budget), defaultdict(list)
    for level in finder.growth.levels(finder.is_wanted):
        for side in (side for sides in budget.map(finder.sides, level) for side in sides):
            index[tuple(map(side.form.shape.label, side.form.anchors))].append(side)
    return {
        labels: sorted(sides, key=lambda side: side.form.order) for labels, sides in sorted(index.items())
    }


class _Finder:
    def __init__(self, tables: GraphTables, settings: Settings, budget: Budget) -> None:
        self._tables, self._settings, self._budget = tables, settings, budget
        # A rule's support counts its anchors alone: a thousand people may all live in one country.
        self.growth = Growth(tables, replace(settings, support=1), budget, _DEFAULT_EDGES)
        self._constraints = Constraints(tables, settings)
        self._joined = {frozenset((source, target)) for source, _, target in tables.edge_kinds}
        self._least = settings.support - settings.allowed_misses(settings.support)

    def is_wanted(self, shape: Shape) -> bool:
        """The short list has larger patterns only as paths that an edge could span."""
        if self._settings.keep_all or len(shape.links) <= 1:
            return True
        ends = ends_of(shape)
        if len(shape.links) < (self.growth.most_edges or 0):
            return bool(ends)
        return bool(ends) and frozenset(map(shape.label, ends)) in self._joined

    def sides(self, matches: MatchSet) -> list[Side]:
        if matches.count < self._least or self._budget.is_spent(_SHARE_OF_TIME):
            return []
        return [
            side
            for side in self._all_sides(matches)
            if side.size >= self._least
            and all(side.form.order <= other.order for other in side.form.mirrors())
        ]

    def _all_sides(self, matches: MatchSet) -> Iterator[Side]:
        shape, ends = matches.shape, ends_of(matches.shape)
        if len(shape.links) <= 1 or self._settings.keep_all:
            for node in shape.nodes:
                yield Side(Form(shape, (node,)), matches.reached, matches.images[node])
        is_spanned = bool(ends) and frozenset(map(shape.label, ends)) in self._joined
        if len(shape.links) > 1 and not (is_spanned and self.growth.can_list(matches)):
            return
        slots = matches.listed()
        for anchors in permutations(ends, 2):
            yield Side(Form(shape, anchors), matches.reached, pairs=self._pairs(slots, anchors))
        if len(shape.links) <= 1:
            for constraint, meets, chance in self._constraints.of(MatchTable(self._tables, shape, slots)):
                if np.count_nonzero(meets) >= self._least and not self._budget.is_spent(_SHARE_OF_TIME):
                    yield from self._constrained(shape, slots, constraint, meets, chance)

    def _constrained(
        self, shape: Shape, slots: Ints, constraint: Constraint, meets: Flags, chance: float
    ) -> Iterator[Side]:
        reach, rows = partial(_reached, slots, packed(meets)), np.flatnonzero(meets)
        for node in shape.nodes:
            if constraint.elements != {node} or not shape.links:
                image = packed(flagged(slots[node][rows], self._tables.node_slots))
                yield Side(Form(shape, (node,), constraint), reach, image, chance=chance)
        if not constraint.literal.constant:
            for anchors in permutations(ends_of(shape), 2):
                pairs = self._pairs(slots[:, rows], anchors)
                yield Side(Form(shape, anchors, constraint), reach, pairs=pairs, chance=chance)

    def _pairs(self, slots: Ints, anchors: tuple[int, ...]) -> Ints:
        return distinct(slots[anchors[0]].astype(np.int64) * self._tables.node_slots + slots[anchors[1]])


def ends_of(shape: Shape) -> tuple[int, ...]:
    """Those of a path. Any other shape has none."""
    leaves = tuple(node for node in shape.nodes if len(shape.edges_at(node)) == 1)
    return leaves if len(leaves) == 2 and len(shape.links) == len(shape.labels) - 1 else ()


def _reached(slots: Ints, rows: Bits) -> dict[int, Ints]:
    return dict(enumerate(slots[:, members(rows)]))
