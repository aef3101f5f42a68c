"""The candidates for the two sides of a GGD, indexed by the labels of the nodes that they share."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain, permutations
from typing import Any, NamedTuple

import numpy as np

from mining.budget import Budget
from mining.columns import Bits, Flags, Ints, contained, distinct, flagged, members, packed, size_of
from mining.ggd.constraints import Constraint, Constraints
from mining.model import Settings
from mining.patterns.growth import Growth
from mining.patterns.match_table import MatchTable
from mining.patterns.matches import MatchSet
from mining.patterns.shapes import Placement, Shape, embeddings
from mining.patterns.tables import GraphTables

_DEFAULT_EDGES = 2
_SHARE_OF_TIME = 0.7
_FEW_MATCHES = 250_000

Reach = Callable[[], dict[int, Ints]]  # By element, the slots that its matches bind.


class Form(NamedTuple):
    shape: Shape
    anchors: tuple[int, ...]  # The one or two nodes that the other side has too.
    constraints: tuple[Constraint, ...] = ()

    def implies(self, other: "Form") -> bool:
        """Whether wherever this occurs, so must the other, in any graph."""
        return any(
            tuple(placement[anchor] for anchor in other.anchors) == self.anchors
            and all(
                any(own.implies(wanted.moved(placement)) for own in self.constraints)
                for wanted in other.constraints
            )
            for placement in embeddings(other.shape, self.shape)
        )

    @property
    def order(self) -> tuple[Any, ...]:
        return len(self.shape.links), len(self.constraints), self.shape, self.anchors, self.constraints

    @property
    def is_indexed(self) -> bool:
        """Whether `candidate_index` has sides like it."""
        shape, _, constraints = self
        if not constraints:
            return shape.directed
        is_connected = len(shape.labels) <= len(shape.links) + 1
        return len(constraints) == 1 and len(shape.links) <= 1 and is_connected and shape.directed

    @property
    def is_inline(self) -> bool:
        """Whether its one constraint can be written as a property of an unnamed element."""
        if len(self.constraints) != 1:
            return False
        [constraint] = self.constraints
        is_outside = not constraint.elements <= {*self.anchors}
        return is_outside and bool(constraint.literal.constant) and not constraint.threshold

    def moved(self, symmetry: Placement) -> "Form":
        constraints = sorted(constraint.moved(symmetry) for constraint in self.constraints)
        return Form(self.shape, tuple(symmetry[anchor] for anchor in self.anchors), tuple(constraints))

    def swapped(self) -> "Form":
        return self._replace(anchors=self.anchors[::-1])

    def mirrors(self) -> Iterator["Form"]:
        return map(self.moved, embeddings(self.shape, self.shape))


def is_mirror_image(form: Form) -> bool:
    return any(other.order < form.order for other in form.swapped().mirrors())


@dataclass(frozen=True, eq=False)
class Side:
    """With one anchor its bindings are a bit for each node; with two, sorted numbers of pairs."""

    form: Form
    reach: Reach
    matches: MatchSet  # Of its shape, before any constraint.
    nodes: Bits = field(default_factory=lambda: np.zeros(0, np.uint64))
    pairs: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    chance: float = 0.0  # That elements taken at random meet its constraint.

    @cached_property
    def size(self) -> int:
        return size_of(self.nodes) + len(self.pairs)

    def has(self, wanted: Ints) -> Flags:
        """Which of these bindings are its own."""
        return contained(wanted, self.pairs if len(self.form.anchors) == 2 else members(self.nodes))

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


class CandidateIndex(NamedTuple):
    sides: dict[tuple[str, ...], list[Side]]  # By the labels of the anchors, simplest first.
    unlisted: list[MatchSet]  # The paths with too many matches to list.


def candidate_index(
    tables: GraphTables, constraints: Constraints, settings: Settings, budget: Budget
) -> CandidateIndex:
    finder, index, unlisted = _Finder(tables, constraints, settings, budget), defaultdict(list), []
    for level in finder.growth.levels(finder.is_wanted):
        for side in (side for sides in budget.map(finder.sides, level) for side in sides):
            index[tuple(map(side.form.shape.label, side.form.anchors))].append(side)
        unlisted += [each for each in level if ends_of(each.shape) and not finder.can_list(each)]
    ordered = {key: sorted(sides, key=lambda side: side.form.order) for key, sides in sorted(index.items())}
    return CandidateIndex(ordered, unlisted)


def bindings(tables: GraphTables, slots: Ints, anchors: tuple[int, ...]) -> Ints:
    """For each match, the slot of its anchor or the number of its pair."""
    first: Ints = slots[anchors[0]].astype(np.int64)
    if anchors[1:]:
        first = first * tables.node_slots + slots[anchors[1]]
    return first


class _Finder:
    def __init__(
        self, tables: GraphTables, constraints: Constraints, settings: Settings, budget: Budget
    ) -> None:
        self._tables, self._settings, self._budget = tables, settings, budget
        # A rule's support counts its anchors alone: a thousand people may all live in one country.
        self.growth = Growth(tables, replace(settings, support=1), budget, _DEFAULT_EDGES)
        self._constraints = constraints
        self._joined = {frozenset((source, target)) for source, _, target in tables.edge_kinds}
        self._least = settings.support - settings.allowed_misses(settings.support)

    def is_wanted(self, shape: Shape) -> bool:
        """The short list has larger patterns only as paths."""
        return self._settings.keep_all or len(shape.links) <= 1 or bool(ends_of(shape))

    def can_list(self, matches: MatchSet) -> bool:
        """For the short list, a path that no edge could span is listed only if that is cheap."""
        is_spanned = frozenset(map(matches.shape.label, ends_of(matches.shape))) in self._joined
        is_worth = self._settings.keep_all or is_spanned or matches.count <= _FEW_MATCHES
        return is_worth and self.growth.can_list(matches)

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
                yield Side(Form(shape, (node,)), matches.reached, matches, matches.images[node])
        if len(shape.links) > 1 and not (ends and self.can_list(matches)):
            return
        slots = matches.listed()
        for anchors in permutations(ends, 2):
            yield Side(Form(shape, anchors), matches.reached, matches, pairs=self._pairs(slots, anchors))
        if len(shape.links) <= 1 and self._settings.max_premises != 0:
            table = MatchTable(self._tables, shape, slots)
            found = chain(self._constraints.with_constants(table), self._constraints.between(table))
            for constraint, meets, chance in found:
                if np.count_nonzero(meets) >= self._least and not self._budget.is_spent(_SHARE_OF_TIME):
                    yield from self._constrained(matches, slots, constraint, meets, chance)

    def _constrained(
        self, matches: MatchSet, slots: Ints, constraint: Constraint, meets: Flags, chance: float
    ) -> Iterator[Side]:
        shape = matches.shape
        reach, rows = partial(_reached, slots, packed(meets)), np.flatnonzero(meets)
        for node in shape.nodes:
            if constraint.elements != {node} or not shape.links:
                image = packed(flagged(slots[node][rows], self._tables.node_slots))
                yield Side(Form(shape, (node,), (constraint,)), reach, matches, image, chance=chance)
        if not constraint.literal.constant:
            for anchors in permutations(ends_of(shape), 2):
                pairs = self._pairs(slots[:, rows], anchors)
                yield Side(Form(shape, anchors, (constraint,)), reach, matches, pairs=pairs, chance=chance)

    def _pairs(self, slots: Ints, anchors: tuple[int, ...]) -> Ints:
        return distinct(bindings(self._tables, slots, anchors))


def ends_of(shape: Shape) -> tuple[int, ...]:
    """Those of a path. Any other shape has none."""
    leaves = tuple(node for node in shape.nodes if len(shape.edges_at(node)) == 1)
    return leaves if len(leaves) == 2 and len(shape.links) == len(shape.labels) - 1 else ()


def _reached(slots: Ints, rows: Bits) -> dict[int, Ints]:
    return dict(enumerate(slots[:, members(rows)]))
