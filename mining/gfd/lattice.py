"""The levelwise search for minimal implications among literals, on one bit for each match."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mining.budget import Budget
from mining.columns import Bits, Flags, Ints, packed, sizes_of
from mining.model import Settings

Premise = tuple[int, ...]  # Numbers of literals, in order.


class Implication(NamedTuple):
    premise: Premise
    consequent: int
    rows: Bits  # Where the premise is true.
    chance: float  # The best confidence of the same consequent with one premise less.


class _Visited(NamedTuple):
    scope: int
    agreeing: Ints  # For each literal, in how many matches of the scope it is true.
    settled: Flags  # The literals that this premise or a part of it implies.


class Lattice:
    """`inherited` holds the implications of smaller patterns, which are not found again."""

    def __init__(
        self, bits: Bits, count: int, inherited: Mapping[Premise, Sequence[int]], settings: Settings
    ) -> None:
        self._bits, self._inherited, self._settings = bits, inherited, settings
        self._everything = packed(np.ones(count, np.bool_))
        self._count = count

    def implications(self, most_premises: int, budget: Budget) -> Iterator[Implication]:
        level: dict[Premise, _Visited] = {}
        for size in range(most_premises + 1):
            previous, level = level, {}
            for premise, scope, parents in self._premises(previous) if size else [((), self._count, [])]:
                if budget.is_spent():
                    return
                visited, found = self._visit(premise, scope, parents, is_last=size == most_premises)
                if size < most_premises:
                    level[premise] = visited
                yield from found

    def _premises(self, level: dict[Premise, _Visited]) -> Iterator[tuple[Premise, int, list[_Visited]]]:
        least = self._settings.support
        for premise, visited in level.items():
            # A literal that narrows nothing gives no minimal rule.
            useful = (visited.agreeing >= least) & (visited.agreeing < visited.scope)
            if not self._settings.keep_all:
                useful &= ~visited.settled
            useful[: premise[-1] + 1 if premise else 0] = False
            for added in np.flatnonzero(useful).tolist():
                larger, scope = (*premise, added), int(visited.agreeing[added])
                parents = [level[part] for part in combinations(larger, len(premise)) if part in level]
                if len(parents) == len(larger) and all(parent.scope > scope for parent in parents):
                    yield larger, scope, parents

    def _visit(
        self, premise: Premise, scope: int, parents: list[_Visited], is_last: bool
    ) -> tuple[_Visited, list[Implication]]:
        settled, bound = np.zeros(len(self._bits), np.bool_), np.full(len(self._bits), scope)
        settled[[*premise, *self._inherited.get(premise, ())]] = True
        for parent in parents:
            settled |= parent.settled
            np.minimum(bound, parent.agreeing, out=bound)
        needed = max(scope - self._settings.allowed_misses(scope), self._settings.support)
        counted = np.flatnonzero((bound >= needed) & ~settled if is_last else bound >= self._settings.support)
        agreeing = np.zeros(len(self._bits), np.int64)
        if not len(counted):
            return _Visited(scope, agreeing, settled), []

        rows = np.bitwise_and.reduce(self._bits[list(premise)]) if premise else self._everything
        used = np.flatnonzero(rows)
        if 4 * len(used) < len(rows):
            agreeing[counted] = sizes_of(self._bits[np.ix_(counted, used)] & rows[used])
        else:
            agreeing[counted] = sizes_of(self._bits[counted] & rows)
        holding = np.flatnonzero((agreeing >= needed) & ~settled)
        settled[holding] = True
        found = [
            Implication(
                premise, n, rows, max((part.agreeing[n] / part.scope for part in parents), default=0.0)
            )
            for n in holding.tolist()
        ]
        return _Visited(scope, agreeing, settled), found
