"""The times at which a history is looked at."""

from collections.abc import Iterator, Sequence

import numpy as np

from mining.columns import Ints, distinct
from snapshots.events.batch import EventBatch

MOST_SAMPLES = 1024

_INFERRED_SAMPLES = 128
_MINUTE, _HOUR, _DAY = 60_000, 3_600_000, 86_400_000
_ROUND_STEPS = (
    *(1, 10, 100, 1000, 5000, 15_000),
    *(minutes * _MINUTE for minutes in (1, 5, 15, 30)),
    *(hours * _HOUR for hours in (1, 3, 6, 12)),
    *(days * _DAY for days in (1, 2, 7, 14, 30, 90, 180, 365)),
)


class SampledHistory:
    """The samples are a step apart, and the last is at the last event."""

    def __init__(self, batches: Sequence[EventBatch], step: int | None) -> None:
        self.batches = [batch for batch in batches if len(batch)]
        times = distinct(np.concatenate([np.zeros(0, np.int64), *(batch.ts for batch in self.batches)]))
        times = times if len(times) else np.zeros(1, np.int64)
        if len(times) > 2 and _starts_undated(times):
            times = times[1:]  # A graph file with no times, and its changes half a century later.
        self.step = step or _inferred_step(times)
        count = min(int(times[-1] - times[0]) // self.step + 1, MOST_SAMPLES)
        self.samples: Ints = times[-1] - self.step * np.arange(count - 1, -1, -1)

    def cut_at(self, times: Sequence[int]) -> Iterator[list[EventBatch]]:
        """For each time, the events after the time before and up to it."""
        waiting = self.batches[::-1]
        for time in times:
            due = []
            while waiting and waiting[-1].ts[0] <= time:
                batch = waiting.pop()
                count = int(np.searchsorted(batch.ts, time, "right"))
                due.append(batch.slice(0, count))
                if count < len(batch):
                    waiting.append(batch.slice(count, len(batch)))
            yield due


def _starts_undated(times: Ints) -> bool:
    """Whether the first time is far from all the others. Time 0 is suspect already at a shorter distance."""
    jump, rest = int(times[1] - times[0]), int(times[-1] - times[1])
    return jump > 100 * rest or (times[0] == 0 and jump > max(rest, 100 * int(np.median(np.diff(times[1:])))))


def _inferred_step(times: Ints) -> int:
    """The grid that the events lie on, if they fill it. Else a round duration, no finer than they come."""
    if len(times) < 2:
        return 1
    gaps, span = np.diff(times), int(times[-1] - times[0])
    grid = int(np.gcd.reduce(gaps))
    if span // grid < min(MOST_SAMPLES, 8 * len(times)):
        return grid
    least = max(span // _INFERRED_SAMPLES, int(np.sort(gaps)[(len(gaps) - 1) // 2]))
    year = _ROUND_STEPS[-1]
    return min(next((step for step in _ROUND_STEPS if step >= least), least // year * year), span)
