"""From a table to one page of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from graphwarden.console.index.table import Rows, ViolationTable
from monitor.explanation.rows import runs

PAGE_SIZE = 25
_SAMPLES = 3


@dataclass(frozen=True)
class RowGroup:
    size: int
    samples: list[int]


def page_count(total: int) -> int:
    return max(1, -(-total // PAGE_SIZE))


def on_page(rows: Rows, page: int) -> Rows:
    """A page past the last is the last, since violations close while people read."""
    start = (min(page, page_count(len(rows))) - 1) * PAGE_SIZE
    return rows[start : start + PAGE_SIZE]


def newest_first(chosen: NDArray[np.bool_]) -> Rows:
    return np.flatnonzero(chosen)[::-1]


def by_element(table: ViolationTable, rows: Rows, column: int, page: int) -> tuple[int, list[RowGroup]]:
    """How many elements one variable binds, and a page of them: those with the most violations first."""
    order, starts, sizes = runs(table.elements[rows, column])
    firsts = np.minimum.reduceat(order, starts) if len(rows) else starts
    shown = on_page(np.argsort(firsts - sizes * len(rows)), page)
    members = (rows[np.sort(order[starts[at] : starts[at] + sizes[at]])] for at in shown)
    return len(starts), [RowGroup(len(each), each[:_SAMPLES].tolist()) for each in members]
