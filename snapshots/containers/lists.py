"""Very many growable lists in one vector. Each list is contiguous, so scanning it is fast."""

from snapshots.containers.blocks import Blocks, return_block, take_block
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Struct, Vector, i32, struct


@struct
class Cell(Struct):
    """Its user gives the four numbers their meaning."""

    item: i32
    owner: i32
    low: i32
    high: i32


@struct
class List(Struct):
    start: i32
    size: i32
    order: i32  # A list that is not empty has room for 2 ** order cells.


@struct
class Lists(Struct):
    cells: Vector[Cell]
    blocks: Blocks


@inline
def _copy_cell(target: Cell, source: Cell) -> None:
    target.item, target.owner, target.low, target.high = source.item, source.owner, source.low, source.high


@kernel
def _move(lists: Lists, moved: List, order: int) -> None:
    start = take_block(lists.blocks, order, 1 << order)
    lists.cells.allot(lists.blocks.end)
    for position in range(moved.size):
        _copy_cell(lists.cells[start + position], lists.cells[moved.start + position])
    if moved.size > 0:
        return_block(lists.blocks, moved.order, moved.start)
    moved.start, moved.order = start, order


@inline
def append_cell(lists: Lists, grown: List) -> Cell:
    """A new last cell, to be filled."""
    if grown.size == 0 or grown.size == 1 << grown.order:
        _move(lists, grown, 0 if grown.size == 0 else grown.order + 1)
    grown.size += 1
    return lists.cells[grown.start + grown.size - 1]


@kernel
def remove_cell(lists: Lists, shrunk: List, position: int) -> int:
    """Fill the position with the last cell, and return that cell's owner."""
    shrunk.size -= 1
    filled = lists.cells[shrunk.start + position]
    _copy_cell(filled, lists.cells[shrunk.start + shrunk.size])
    owner = filled.owner
    if shrunk.size == 0:
        return_block(lists.blocks, shrunk.order, shrunk.start)
    elif 4 * shrunk.size <= 1 << shrunk.order:
        _move(lists, shrunk, shrunk.order - 1)
    return owner
