"""How long batches take."""

from dataclasses import dataclass
from math import inf

BOUNDS_S = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, inf)


@dataclass(frozen=True)
class Latencies:
    counts: tuple[int, ...] = (0,) * len(BOUNDS_S)  # Of the batches within each bound.
    total_s: float = 0.0

    def with_one(self, seconds: float) -> "Latencies":
        counts = (count + (seconds <= bound) for count, bound in zip(self.counts, BOUNDS_S, strict=True))
        return Latencies(tuple(counts), self.total_s + seconds)
