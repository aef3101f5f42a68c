"""Finds the intervals in which a dependency holds. A lag is a distance in steps between two samples."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mining.columns import Bits, Ints, sizes_of
from mining.model import ROUNDING, Settings

MOST_LAGS = 128

_CLIFF = 3  # How much more often a rule must break just outside its interval than inside.


class Interval(NamedTuple):
    shortest: int
    longest: int

    def covers(self, other: "Interval") -> bool:
        return self.shortest <= other.shortest and other.longest <= self.longest

    def narrowed(self) -> "Interval | None":
        shortest, longest = self.shortest and self.shortest + 1, self.longest - 1
        return Interval(shortest, longest) if longest >= max(shortest, 1) else None


class Comparisons(NamedTuple):
    """`weights` matches stand at the samples `own`. They are compared with matches at `either`, and
    differ from those at `others`."""

    weights: Ints
    own: Bits
    others: Bits
    either: Bits

    def condensed(self) -> "Comparisons":
        """Most matches share their lifetime with many others."""
        rows = np.ascontiguousarray(np.hstack(self[1:]))
        _, firsts, alike = np.unique(
            rows.view(np.dtype((np.void, rows[0].nbytes))).reshape(-1), return_index=True, return_inverse=True
        )
        weights = np.bincount(alike, self.weights).astype(np.int64)
        return Comparisons(weights, self.own[firsts], self.others[firsts], self.either[firsts])

    def meeting(self, samples: Bits) -> int:
        return int(self.weights @ sizes_of(self.own & samples))


class Holding(NamedTuple):
    interval: Interval
    scope: int
    broken: int
    is_sharp: bool  # False if values merely drift, and so hold for any short enough time.


def holding_intervals(compared: Comparisons, sample_count: int, settings: Settings) -> Iterator[Holding]:
    """In each run of lags that hold one by one, the longest interval from its start that holds as a whole."""
    lags = range(min(sample_count, MOST_LAGS + 1))
    scopes = [compared.meeting(delayed(compared.either, lag)) for lag in lags]
    misses = [compared.meeting(delayed(compared.others, lag)) for lag in lags]
    seen = [lag for lag in lags if scopes[lag]]
    for holds, run in groupby(seen, lambda lag: misses[lag] <= settings.allowed_misses(scopes[lag])):
        inside = list(run)
        if holds and (found := _longest(compared, inside, settings)):
            outside = [lag for lag in seen if lag < inside[0]][-1:] + [
                lag for lag in seen if lag > inside[-1]
            ][:1]
            worst = max(misses[lag] / scopes[lag] for lag in inside)
            is_sharp = all(misses[lag] / scopes[lag] >= _CLIFF * worst for lag in outside)
            yield Holding(*found, is_sharp)


def _longest(compared: Comparisons, lags: list[int], settings: Settings) -> tuple[Interval, int, int] | None:
    either, others, earlier = (np.zeros_like(compared.own) for _ in range(3))
    found = None
    for lag in lags:
        either |= delayed(compared.either, lag)
        others |= delayed(compared.others, lag)
        scope, broken = compared.meeting(either), compared.meeting(others)
        if broken > settings.allowed_misses(scope):
            break
        if lag:  # What holds only within one sample is a GFD.
            earlier |= delayed(compared.either, lag)
            if compared.meeting(earlier) >= settings.support:
                found = Interval(lags[0], lag), scope, broken
    return found


def minimal_interval(
    compared: Comparisons,
    agreeing: Bits,
    entities: int,
    within: Interval,
    sample_count: int,
    settings: Settings,
) -> Interval:
    """The narrowest part of an interval that still meets the thresholds, and of those the earliest."""
    lags = range(within.shortest, within.longest + 1)
    shares = np.cumsum(
        [0, *(temporal_support(agreeing, entities, Interval(n, n), sample_count) for n in lags)]
    )
    for width in range(1, len(lags)):
        for start in range(len(lags) - width + 1):
            if shares[start + width] - shares[start] + ROUNDING >= settings.temporal_support:
                found = _longest(compared, list(lags[start : start + width]), settings)
                if found and found[0].longest == lags[start + width - 1]:
                    return found[0]
    return within


def temporal_support(agreeing: Bits, entities: int, interval: Interval, sample_count: int) -> float:
    """Of all pairs of samples for all entities, the share at which one holds the same single value."""
    lags = range(interval.shortest, interval.longest + 1)
    occurrences = sum(int(sizes_of(agreeing & delayed(agreeing, lag)).sum()) for lag in lags)
    return occurrences / (entities * sample_count * (sample_count + 1) / 2)


def delayed(bits: Bits, lag: int) -> Bits:
    """Each sample's bit moved `lag` samples on."""
    words, shift = divmod(lag, 64)
    width, moved = bits.shape[1], np.zeros_like(bits)
    moved[:, words:] = bits[:, : width - words] << np.uint64(shift)
    if shift:
        moved[:, words + 1 :] |= bits[:, : width - words - 1] >> np.uint64(64 - shift)
    return moved
