"""The range of a number.

A value is an outlier if a gap parts it from the rest that the tail before the gap cannot explain. The tail
is measured by its own last values, and on a log scale where it can be, so a long one is no error.
"""

import math

import numpy as np

from mining.columns import Floats
from mining.model import Settings
from mining.proposal import Proposal, number_text
from mining.values import names
from mining.values.demands import demand
from mining.values.profile import LEAST_VALUES, Column

_TAIL = 20  # So many values before a gap show how fast the tail thins out.
_GAP = 9  # In the tail's mean excesses. An exponential tail has such a gap once in 8,000 times.
_LEAST_GAP = 0.25  # Of the width of all that lies before it.
_MOST_OUTLIERS = 0.02
_LEAST_DISTINCT = 8
_RARE_ZERO = 0.01


def range_rule(column: Column, settings: Settings) -> Proposal | None:
    if not column.is_measure or column.numbers is None:
        return None
    values = np.sort(column.numbers[np.isfinite(column.numbers)])
    if len(values) < LEAST_VALUES:
        return None
    most = min(settings.allowed_misses(len(values)), math.ceil(_MOST_OUTLIERS * len(values)))
    low, is_strict, high = _by_name(column.key, values, most)
    is_named = low is not None
    if column.distinct >= _LEAST_DISTINCT and high is None:
        high = _upper_bound(values, most)
        if low is None and (mirrored := _upper_bound(-values[::-1], most)) is not None:
            low = -mirrored
        elif low is None and not names.says(column.key, names.SIGNED) and _has_stray_signs(values, most):
            low = 0
    if low is None and high is None:
        return None
    read, parts, phrases = column.number_read, [], []
    if low is not None:
        parts.append(f"{read} {'>' if is_strict else '>='} {number_text(low)}")
        phrases.append(f"{'above' if is_strict else 'at least'} {number_text(low)}")
    if high is not None:
        parts.append(f"{read} <= {number_text(high)}")
        phrases.append(f"at most {number_text(high)}")
    is_low = low is not None and (values[0] <= low if is_strict else values[0] < low)
    is_broken = is_low or (high is not None and values[-1] > high)
    interest = (0.9 if is_named else 0.7) if is_broken else 0.62
    return demand(column, "range", f"is {' and '.join(phrases)}", " AND ".join(parts), interest, is_weak=True)


def _by_name(key: str, values: Floats, most: int) -> tuple[float | None, bool, float | None]:
    """The bounds that its name suggests, if the data keeps to them, and whether the lower one is strict."""
    for words, limit in ((names.LATITUDE, 90), (names.LONGITUDE, 180)):
        if names.says(key, words) and np.count_nonzero(np.abs(values) > limit) <= most:
            return -limit, False, limit
    if not names.says(key, names.AMOUNT) or np.count_nonzero(values < 0) > most:
        return None, False, None
    is_positive = np.count_nonzero(values <= 0) <= min(most, _RARE_ZERO * len(values))
    return 0, bool(is_positive and names.says(key, names.POSITIVE)), None


def _has_stray_signs(values: Floats, most: int) -> bool:
    """Whether a few are negative, and look like the others with a minus, rather than like their tail."""
    negative = values[values < 0]
    if not 0 < len(negative) <= most:
        return False
    size = -float(np.median(negative))
    mirrored = np.count_nonzero((values >= 0) & (values <= size))
    return bool(values[len(negative)] > size or mirrored > max(10 * len(negative), len(values) / 3))


def _upper_bound(values: Floats, most: int) -> float | None:
    """A round number in the first gap that sets outliers apart. `values` are in order."""
    places = np.flatnonzero(np.diff(values) > 0)
    for place in places[places >= max(len(values) - 1 - most, _TAIL // 2)].tolist():
        last, following = float(values[place]), float(values[place + 1])
        if following - last < _LEAST_GAP * (last - values[most]):
            continue
        # Where values repeat, the tail reaches back over several distinct ones.
        earlier = places[places < place]
        if len(earlier) < _LEAST_DISTINCT // 2:
            continue
        tail = values[max(min(place - _TAIL, earlier[-3]), 0) : place + 2]
        tail = np.unique(np.log(tail) if tail[0] > 0 else tail)
        if tail[-1] - tail[-2] > _GAP * float(np.mean(tail[1:-1] - tail[0])) / 2:
            room = min((following - last) / 2, (last - values[most]) / 4)
            return _roundest(last + min(room, -last) if last < 0 else last + room, following, last)
    return None


def _roundest(least: float, below: float, last: float) -> float:
    """From `least` up, unless 0 or 100 per cent is the natural end."""
    for natural in (0, 1, 100):
        if last <= natural < below and (natural == 0 or last >= 0.9 * natural):
            return natural
    step = 10.0 ** math.floor(math.log10(abs(least) or 1))
    while (bound := math.ceil(least / step) * step) >= below and step > 1e-300:
        step /= 10
    return bound
