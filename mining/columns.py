"""Grouping rows, and sets of rows as bits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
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


def ordering(numbers: Ints) -> Ints:
    """A stable argsort. Where they fit, positions ride in the low bits of a plain sort, which is faster."""
    shift = len(numbers).bit_length()
    least = int(numbers.min()) if len(numbers) else 0
    if not len(numbers) or (int(numbers.max()) - least) >> (63 - shift):
        return np.argsort(numbers, kind="stable")
    tagged = (numbers.astype(np.int64) - least) << shift | np.arange(len(numbers))
    tagged.sort()
    order: Ints = tagged & ((1 << shift) - 1)
    return order


def numbered(numbers: Ints) -> Ints:
    """The rank of each among the distinct ones."""
    order, ranks = ordering(numbers), np.zeros(len(numbers), np.int64)
    ordered = numbers[order]
    ranks[order[1:]] = np.cumsum(ordered[1:] != ordered[:-1])
    return ranks


def combined(columns: Sequence[Ints]) -> Ints:
    """One number for each row of columns of small numbers, ordered as the rows are."""
    keys = columns[0].astype(np.int64)
    for column in columns[1:]:
        width = int(column.max(initial=0)) + 1
        if int(keys.max(initial=0)) * width >= 2**62:
            keys = numbered(keys)
        keys = keys * width + column
    return keys


def group_sizes(groups: Ints, values: Ints) -> tuple[Ints, Ints]:
    """For each group, how many rows it has, and how many of them have its commonest value."""
    if not len(groups):
        return groups, groups
    width = int(values.max()) + 1
    if int(groups.max()) * width >= 2**62:
        groups = numbered(groups)
    cells = np.sort(groups.astype(np.int64) * width + values)
    starts = run_starts(cells)
    sizes, firsts = np.diff(starts, append=len(cells)), run_starts(cells[starts] // width)
    return np.add.reduceat(sizes, firsts), np.maximum.reduceat(sizes, firsts)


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
