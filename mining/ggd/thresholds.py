"""The thresholds of differential constraints, taken from the distances that occur.

The decision boundary comes from the data too. Distances are rounded up to one significant digit, so two
thresholds differ by a tenth or more, and each must admit `support` more matches than the one before.
"""

import math

import numpy as np

from mining.columns import Floats
from snapshots.values.words import SMALL_LIMIT

_CLIFF = 4  # By how much the density of distances must fall for a cluster of them to end.
_DECADES = 6  # Below the widest threshold.
_MOST_THRESHOLDS = 4


def thresholds(distances: Floats, widest: float, support: int, *, is_count: bool = False) -> list[float]:
    """Above 0 and up to `widest`, in order. NaN is no distance.

    Between measurements a threshold ends a cluster of distances. Edits are so few that each count is one.
    """
    if not 1e-290 < widest < 1e290:
        return []
    found = np.sort(distances[distances <= 10 * widest])
    top = math.floor(math.log10(widest))
    least = max(top - _DECADES, 0) if np.array_equal(found, np.floor(found)) else top - _DECADES
    steps = [float(f"{digit}e{power}") for power in range(least, top + 2) for digit in range(1, 10)]
    grid = np.array([0.0, *steps])
    admitted = np.searchsorted(found, grid, "right")
    density = np.diff(admitted) / np.diff(grid)
    gains: dict[float, int] = {}
    before = admitted[0]
    for n, step in enumerate(steps):
        if step > widest:
            break
        ends_cluster = density[n] > 0 and density[n] >= _CLIFF * density[n + 1 : n + 3].max()
        if admitted[n + 1] >= before + support and (is_count or ends_cluster):
            gains[plain(step)], before = admitted[n + 1] - before, admitted[n + 1]
    return sorted(sorted(gains, key=lambda step: -gains[step])[:_MOST_THRESHOLDS])


def plain(number: float) -> float:
    """So that a rule says 10, and not 10.0."""
    return int(number) if number.is_integer() and abs(number) < SMALL_LIMIT else number
