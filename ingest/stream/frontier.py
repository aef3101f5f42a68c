"""How far a stream has come in event time, by the events that can be believed.

The greatest time so far would not do: one wrong clock would make all that follows late. So a leap counts only
once the next events of its partition have leapt too, or silence has followed it. A time that is still to come
counts only when it has come.
"""

import numpy as np

from ingest.stream.source import Partition
from snapshots.events.batch import Int64s
from snapshots.events.event import TIME_LIMIT

NEVER = -(2**62)  # Before all times, with room to subtract a lateness.

_WITNESSES = 3  # The events after a leap that confirm it, or refute it.
_LEAST_LEAP_MS = 1_000
_LEAST_OUTLIER_MS = 60_000
_NO_TIMES: Int64s = np.empty(0, np.int64)


class Frontier:
    def __init__(self, lateness_ms: int, newest: int) -> None:
        self.newest = newest
        self.reached: dict[Partition, int] = {}
        self.wall_ms = TIME_LIMIT
        self._lateness, self._leap = lateness_ms, max(lateness_ms, _LEAST_LEAP_MS)
        self._tails: dict[Partition, Int64s] = {}  # The last times, while one of them is in doubt.
        self._unconfirmed = self._outliers = _NO_TIMES  # Sorted.

    def expect(self, times: Int64s) -> None:
        """For events that wait, and whose order of arrival says nothing."""
        self._unconfirmed = np.union1d(self._unconfirmed[self._unconfirmed > self.newest], times)

    def add(self, partition: Partition, times: Int64s, sealed: int) -> bool:
        """`times` are in order of offset. False if all of them are still to come."""
        if (highest := int(times.max())) > (present := self.wall_ms + self._lateness):
            self.expect(times[times > present])
            if not len(times := times[times <= present]):
                return False
            highest = int(times.max())
        base = max(self.reached.get(partition, NEVER), sealed)
        if partition in self._tails or highest > base + self._leap:
            highest = self._screen(partition, times, base, sealed)
        self.reach(partition, highest)
        self.newest = max(self.newest, highest)
        return True

    def reach(self, partition: Partition, ts: int) -> None:
        self.reached[partition] = max(ts, self.reached.get(partition, NEVER))

    def accept_the_rest(self, *, with_outliers: bool) -> None:
        """The stream is silent, so no event is left to be made late."""
        for partition, tail in self._tails.items():
            self.reach(partition, int(tail[-1]))
        self._tails.clear()
        self._unconfirmed = self._accept(self._unconfirmed)
        if with_outliers:
            self._outliers = self._accept(self._outliers)

    def ahead_of(self, ts: int) -> Int64s:
        """The distinct times after `ts` for which events wait."""
        return self._unconfirmed[self._unconfirmed.searchsorted(ts, "right") :]

    def _accept(self, times: Int64s) -> Int64s:
        if count := int(times.searchsorted(self.wall_ms - self._lateness, "right")):
            self.newest = max(self.newest, int(times[count - 1]))
        return times[count:]

    def _screen(self, partition: Partition, times: Int64s, base: int, sealed: int) -> int:
        """The greatest time that is no leap. The others are put aside."""
        times = np.concatenate([self._tails.pop(partition, _NO_TIMES), times])
        witnessed = max(len(times) - _WITNESSES, 0)
        following = [times[step : step + witnessed] for step in range(1, _WITNESSES + 1)]
        least = np.minimum.reduce(following)
        confirmed = np.minimum(times[:witnessed], least).max(
            initial=int(times.min()) if base == NEVER else base
        )
        is_leap = times > confirmed + self._leap
        is_outlier = np.zeros(len(times), np.bool_)
        is_outlier[:witnessed] = is_leap[:witnessed] & (least > sealed)
        is_outlier[:witnessed] &= times[:witnessed] - np.maximum.reduce(following) > max(
            self._leap, _LEAST_OUTLIER_MS
        )
        if is_outlier.any():
            self._outliers = np.union1d(self._outliers, times[is_outlier])
            self._unconfirmed = np.setdiff1d(self._unconfirmed, self._outliers)
        if (is_unconfirmed := is_leap & ~is_outlier).any():
            self.expect(times[is_unconfirmed])
        if is_leap[witnessed:].any():
            self._tails[partition] = times[witnessed:]
        # What is in step with the other partitions is no leap for the stream.
        self.newest = int(times[times <= self.newest + self._leap].max(initial=self.newest))
        return int(times[~is_leap].max(initial=NEVER))
