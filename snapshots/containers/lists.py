"""Very many growable lists in one stretch of memory. Each list is contiguous, so scanning it is fast.

A cell's parts lie in separate vectors, so that a scan reads only the part that it tests.
"""

from snapshots.containers.blocks import Blocks, return_block, take_block
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Struct, Vector, i32, struct


@struct
class List(Struct):
    start: i32
    size: i32
    order: i32  # A list that is not empty has `_room(order)` cells.


@struct
class Lists(Struct):
    items: Vector[i32]
    owners: Vector[i32]  # Whatever records the cell's position, such as an edge. See `remove_cell`.
    marks: Vector[int]  # An extra word for each cell, kept only if `has_marks` is set.
    has_marks: bool
    blocks: Blocks


@inline
def _copy_cells(lists: Lists, target: int, source: int, count: int) -> None:
    for offset in range(count):
        lists.items[target + offset] = lists.items[source + offset]
        lists.owners[target + offset] = lists.owners[source + offset]
    for offset in range(count if lists.has_marks else 0):
        lists.marks[target + offset] = lists.marks[source + offset]


@inline
def _room(order: int) -> int:
    """The capacity of a list of this size class: 1, 2, 3, 4, 6, 8, 12 and so on."""
    return (3 + (order & 1)) << (order >> 1) >> 1


@kernel
def _move(lists: Lists, moved: List, order: int) -> None:
    start = take_block(lists.blocks, order, _room(order))
    lists.items.allot(lists.blocks.end)
    lists.owners.allot(lists.blocks.end)
    lists.marks.allot(lists.blocks.end if lists.has_marks else 0)
    _copy_cells(lists, start, moved.start, moved.size)
    if moved.size > 0:
        return_block(lists.blocks, moved.order, moved.start)
    moved.start, moved.order = start, order


@inline
def append_cell(lists: Lists, grown: List, item: int, owner: int) -> int:
    """Add a cell to the end of a list, and return its position there."""
    if grown.size == 0 or grown.size == _room(grown.order):
        _move(lists, grown, 0 if grown.size == 0 else grown.order + 1)
    lists.items[grown.start + grown.size], lists.owners[grown.start + grown.size] = item, owner
    grown.size += 1
    return grown.size - 1


@kernel
def remove_cell(lists: Lists, shrunk: List, position: int) -> int:
    """Move the last cell into the gap. Returns that cell's owner, whose recorded position must be updated."""
    shrunk.size -= 1
    _copy_cells(lists, shrunk.start + position, shrunk.start + shrunk.size, 1)
    owner = lists.owners[shrunk.start + position]
    if shrunk.size == 0:
        return_block(lists.blocks, shrunk.order, shrunk.start)
    elif 4 * shrunk.size <= _room(shrunk.order):
        _move(lists, shrunk, shrunk.order - 2)
    return owner
