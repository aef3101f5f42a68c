"""From a table to one page of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from graphwarden.console.index.table import Rows, ViolationTable

PAGE_SIZE = 25
_SAMPLES = 3


@dataclass(frozen=True)
class Sample:
    row: int
    alike: int  # How many rows it stands for, itself included.


@dataclass(frozen=True)
class RowGroup:
    size: int
    samples: list[Sample]


def page_count(total: int) -> int:
    return max(1, -(-total // PAGE_SIZE))


def on_page(rows: Rows, page: int) -> Rows:
    """A page past the last is the last, since violations close while people read."""
    start = (min(page, page_count(len(rows))) - 1) * PAGE_SIZE
    return rows[start : start + PAGE_SIZE]


def newest_first(chosen: NDArray[np.bool_]) -> Rows:
    return np.flatnonzero(chosen)[::-1]


def rarest_first(table: ViolationTable, rows: Rows) -> Rows:
    _, variant, counts = np.unique(table.variant[rows], return_inverse=True, return_counts=True)
    return rows[np.lexsort((variant, counts[variant]))]


def groups(table: ViolationTable, rows: Rows, page: int) -> tuple[int, list[RowGroup]]:
    """How many groups of a pair rule there are, and a page of them: each with its rarest values."""
    keys, firsts, _ = _distinct(table.group[rows])
    found = []
    for members in _members(table.group, rows, on_page(keys[firsts.argsort()], page)):
        _, firsts, counts = _distinct(table.variant[members])
        rarest = np.argsort(counts * len(members) + firsts)[:_SAMPLES]
        found.append(RowGroup(len(members), [Sample(members[firsts[at]], int(counts[at])) for at in rarest]))
    return len(keys), found


def by_element(table: ViolationTable, rows: Rows, column: int, page: int) -> tuple[int, list[RowGroup]]:
    """The same for the elements that one variable binds: those with the most violations first."""
    elements = table.elements[:, column]
    keys, firsts, counts = _distinct(elements[rows])
    shown = _members(elements, rows, on_page(keys[np.argsort(firsts - counts * len(rows))], page))
    return len(keys), [RowGroup(len(each), [Sample(row, 1) for row in each[:_SAMPLES]]) for each in shown]


def _distinct(keys: NDArray[np.int64]) -> tuple[NDArray[np.int64], Rows, NDArray[np.int64]]:
    """Each key, its first position and its count. `np.unique` would sort stably, at thrice the cost."""
    order = keys.argsort()
    ordered = keys[order]
    starts = np.flatnonzero(np.append(True, ordered[1:] != ordered[:-1])[: len(keys)])
    return ordered[starts], np.minimum.reduceat(order, starts), np.diff(starts, append=len(keys))


def _members(column: NDArray[np.int64], rows: Rows, keys: NDArray[np.int64]) -> list[Rows]:
    of_rows = column[rows]
    return [rows[of_rows == key] for key in keys]
