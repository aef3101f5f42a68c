"""Gives each late transaction a time of its own, so that the states between them are judged.

A *turn* is a transaction's place among those that wait for one time: the time that it would have had.
"""

import numpy as np

from snapshots.events.batch import Int64s


def spread(times: Int64s, turns: Int64s) -> Int64s:
    """The earliest times, none before those given, that keep different pairs of time and turn apart."""
    order = np.lexsort((turns, times))
    is_next = np.diff(times[order], prepend=times[order[0]]) != 0
    is_next |= np.diff(turns[order], prepend=turns[order[0]]) != 0
    ranks = np.cumsum(is_next)
    found = np.empty_like(times)
    found[order] = np.maximum.accumulate(times[order] - ranks) + ranks
    return found


def squeezed(wanted: Int64s, times: Int64s, first: int, last: int) -> Int64s:
    """`wanted`, in the room from `first` to `last`. If that is too small, neighbours share a time."""
    if (highest := int(wanted.max())) <= last:
        return wanted
    scaled = ((wanted - first) * ((last - first + 1) / (highest - first + 1))).astype(np.int64)
    return np.clip(first + scaled, times, last)
