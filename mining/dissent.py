"""What the exceptions to a dependency look like. Errors are scattered; true exceptions come in blocks."""

from typing import NamedTuple

import numpy as np

from mining.columns import Flags, Ints, numbered, run_starts


class Dissent(NamedTuple):
    size: int
    groups: int
    broken: int  # The rows that lack their group's commonest value.
    lone: int  # Those of them whose value no other row of the group has.

    @property
    def agreement(self) -> float:
        """The first row of a group agrees with itself, which shows nothing."""
        return 1 - self.broken / (self.size - self.groups) if self.size > self.groups else 0.0

    @property
    def is_scattered(self) -> bool:
        return 3 * self.lone >= 2 * self.broken


def dissent_of(groups: Ints, values: Ints) -> Dissent:
    if not len(groups):
        return Dissent(0, 0, 0, 0)
    width = int(values.max()) + 1
    cells, counts = np.unique(numbered(groups) * width + values, return_counts=True)
    order = np.lexsort((-counts, cells // width))
    cells, counts = cells[order], counts[order]
    winners = run_starts(cells // width)
    is_loser = np.ones(len(cells), np.bool_)
    is_loser[winners] = False
    return Dissent(
        len(groups), len(winners), int(counts[is_loser].sum()), int(np.count_nonzero(counts[is_loser] == 1))
    )


def is_absence_an_omission(groups: Ints, present: Flags) -> bool:
    """Whether nearly all rows that lack a value are in a group in which others have it."""
    lacking = groups[~present]
    return 5 * int(np.isin(lacking, groups[present]).sum()) >= 4 * len(lacking)
