"""Workers count their own anchor nodes' matches; the coordinator merges the counts and finds the conflicts.

No worker applies a threshold, so the result is the same however the nodes are split.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mining.budget import Budget
from mining.columns import Bits, Ints, combined, numbered, ordering, run_starts
from mining.gfd.pair_rules import Dependency
from mining.output.rule_builder import Term
from mining.tgfd.timelines import Timeline

_ROWS_FOR_A_WORKER = 20_000


class _Counts(NamedTuple):
    """Matches alike in keys, value and samples: one of them, and how many they are."""

    rows: Ints
    weights: Ints


class CellCounts(NamedTuple):
    """A cell is the matches with equal keys and an equal value. Counts and cells are in order of group."""

    rows: Ints  # Of the timeline, one for each count.
    weights: Ints
    cells: Ints  # By count.
    groups: Ints  # By cell, as are the rest.
    present: Bits  # The samples at which the cell has a match,
    others: Bits  # at which its group has another value,
    either: Bits  # and at which its group has any.
    is_guarded: bool  # Whether matches without the value were left out.


class Coordinator:
    def __init__(self, timeline: Timeline, budget: Budget, workers: int | None) -> None:
        self._timeline, self._budget = timeline, budget
        count = len(timeline.times)
        anchors = timeline.codes[Term(timeline.centre)]
        workers = workers or min(budget.workers, 1 + count // _ROWS_FOR_A_WORKER)
        self._shares = [np.flatnonzero(anchors % workers == worker) for worker in range(workers)]
        self._lifetimes = numbered(combined([numbered(word.view(np.int64)) for word in timeline.times.T]))

    def tally(self, dependency: Dependency) -> CellCounts | None:
        """None if no match has all the values."""
        codes = self._timeline.codes
        keys, values = [codes[key] for key in dependency.keys], codes[dependency.dependent]
        columns = [*keys, values, self._lifetimes]

        def work(share: Ints) -> tuple[_Counts, bool]:
            keyed = share[np.logical_and.reduce([key[share] != 0 for key in keys])]
            rows = keyed[values[keyed] != 0]
            return _merged(columns, _Counts(rows, np.ones(len(rows), np.int64))), len(rows) < len(keyed)

        answers = self._budget.map(work, self._shares)
        counts = _Counts(*(np.concatenate(parts) for parts in zip(*(own for own, _ in answers), strict=True)))
        if not len(counts.rows):
            return None
        rows, weights = _merged(columns, counts) if len(answers) > 1 else counts
        groups = combined([key[rows] for key in keys])
        cell_starts = run_starts(combined([groups, values[rows]]))
        group_starts = run_starts(groups[cell_starts])
        cells, groups = _run_numbers(cell_starts, len(rows)), _run_numbers(group_starts, len(cell_starts))
        present = np.bitwise_or.reduceat(self._timeline.times[rows], cell_starts)
        either = np.bitwise_or.reduceat(present, group_starts)[groups]
        contested = np.bitwise_or.reduceat(present & _earlier_in_group(present, groups), group_starts)[groups]
        others = (contested | (either & ~present)).view(np.uint64)
        return CellCounts(
            rows, weights, cells, groups, present, others, either, any(lacks for _, lacks in answers)
        )


def _merged(columns: Sequence[Ints], counts: _Counts) -> _Counts:
    if not len(counts.rows):
        return counts
    alike = combined([column[counts.rows] for column in columns])
    order = ordering(alike)
    starts = run_starts(alike[order])
    return _Counts(counts.rows[order[starts]], np.add.reduceat(counts.weights[order], starts))


def _run_numbers(starts: Ints, size: int) -> Ints:
    return np.repeat(np.arange(len(starts)), np.diff(starts, append=size))


def _earlier_in_group(bits: Bits, groups: Ints) -> Bits:
    """For each row, the union of those before it in its group, by doubling."""
    earlier = np.zeros_like(bits)
    later = np.flatnonzero(groups[1:] == groups[:-1]) + 1
    earlier[later], reach = bits[later - 1], 1
    while len(later := later[(later >= reach) & (groups[np.maximum(later - reach, 0)] == groups[later])]):
        earlier[later] |= earlier[later - reach]
        reach *= 2
    return earlier
