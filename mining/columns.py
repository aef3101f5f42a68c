"""Grouping rows, and sets of rows as bits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]
Bits = NDArray[np.uint64]


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """The numbers of all these ranges, one range after another."""
    ends = np.cumsum(lengths, dtype=np.int64)
    numbers: Ints = np.repeat(starts - (ends - lengths), lengths)
    return numbers + np.arange(len(numbers))


def run_starts(ordered: Ints) -> Ints:
    """Where each run of equal numbers begins."""
    return np.flatnonzero(np.concatenate(([True], ordered[1:] != ordered[:-1]))[: len(ordered)])


def distinct(numbers: Ints) -> Ints:
    """In order. Several times faster than `np.unique`, which hashes."""
    ordered = np.sort(numbers)
    return ordered[run_starts(ordered)]


def numbered(numbers: Ints) -> Ints:
    """The rank of each among the distinct ones."""
    return np.unique(numbers, return_inverse=True)[1]


def combined(columns: Sequence[Ints]) -> Ints:
    """One number for each row of columns of small numbers, ordered as the rows are."""
    keys = columns[0].astype(np.int64)
    for column in columns[1:]:
        width = int(column.max(initial=0)) + 1
        if int(keys.max(initial=0)) * width >= 2**62:
            keys = numbered(keys)
        keys = keys * width + column
    return keys


def contained(numbers: Ints, ordered: Ints) -> Flags:
    """Which of `numbers` are among the sorted ones."""
    if not len(ordered):
        return np.zeros(len(numbers), np.bool_)
    found: Flags = ordered[np.minimum(np.searchsorted(ordered, numbers), len(ordered) - 1)] == numbers
    return found


def flagged(positions: Ints, size: int) -> Flags:
    flags = np.zeros(size, np.bool_)
    flags[positions] = True
    return flags


def count_distinct(numbers: Ints) -> int:
    """Of small numbers that are not negative."""
    return int(np.count_nonzero(flagged(numbers, int(numbers.max(initial=0)) + 1)))


def packed(flags: Flags) -> Bits:
    """Along the last axis, 64 to a word."""
    some = np.packbits(flags, axis=-1, bitorder="little")
    whole = np.zeros((*some.shape[:-1], -(-some.shape[-1] // 8) * 8), np.uint8)
    whole[..., : some.shape[-1]] = some
    return whole.view(np.uint64)


def members(bits: Bits) -> Ints:
    return np.flatnonzero(np.unpackbits(bits.view(np.uint8), bitorder="little").view(np.bool_))


def size_of(bits: Bits) -> int:
    return int(np.bitwise_count(bits).sum())


def sizes_of(bits: Bits) -> Ints:
    """That of each row."""
    sizes: Ints = np.bitwise_count(bits).sum(axis=-1, dtype=np.int64)
    return sizes
