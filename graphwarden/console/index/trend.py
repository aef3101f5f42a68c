"""How many of a rule's violations were open, over event time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_MOST_POINTS = 8192


@dataclass(frozen=True, eq=False)
class Trend:
    """From each time on, until the next. Waived violations count too: a waiver has no event time."""

    ts: NDArray[np.int64]
    open: NDArray[np.int64]

    @classmethod
    def of(cls, counts: Mapping[int, int]) -> "Trend":
        return cls(np.array([*counts], np.int64), np.array([*counts.values()], np.int64))

    def continued(self, steps: Mapping[int, int], end: int) -> "Trend":
        """`steps` holds the net change at each later time, and they lead to the count `end`."""
        later = Trend.of(steps)
        sums = later.open.cumsum()
        ts, counts = np.append(self.ts, later.ts), np.append(self.open, end - later.open.sum() + sums)
        while len(ts) > _MOST_POINTS:  # The older half loses every other point.
            kept = np.r_[0 : len(ts) // 2 : 2, len(ts) // 2 : len(ts)]
            ts, counts = ts[kept], counts[kept]
        return Trend(ts, counts)

    def peaks(self, first: int, last: int, count: int) -> list[int]:
        """The most that were open in each of `count` equal stretches, so that no short spike is lost."""
        bounds = [first + (last + 1 - first) * step // count for step in range(count + 1)]
        counts = np.append(0, self.open)
        starts, stops = self.ts.searchsorted(bounds[:-1], "right"), self.ts.searchsorted(bounds[1:], "left")
        return [
            int(counts[start : max(start, stop) + 1].max()) for start, stop in zip(starts, stops, strict=True)
        ]
