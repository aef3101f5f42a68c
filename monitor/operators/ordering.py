"""Items in order of a value, in the treaps of `snapshots.containers.trees`."""

from monitor.expressions.kernels.comparison import compare
from monitor.expressions.program import Machine
from snapshots.containers.table import Table
from snapshots.containers.trees import Branch, attach, child
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Vector


@inline
def cell(table: Table, row: int, column: int) -> int:
    return table.words[row * table.width + column]


@kernel
def insert_in_order(
    machine: Machine, table: Table, column: int, branches: Vector[Branch], root: int, row: int
) -> int:
    """The items are rows of the table, and their values are in that column. Returns the new root."""
    value, parent, leftwards, item = cell(table, row, column), 0, False, root
    while item != 0:
        for below in (branches[item].left, branches[item].right):  # Fetched while the values are compared.
            branches.prefetch(below)
            table.words.prefetch(below * table.width + column)
        parent, leftwards = item, compare(machine, value, cell(table, item, column)) < 0
        item = child(branches, item, leftwards)
    return attach(branches, root, parent, leftwards, row)


@kernel
def first_from(
    machine: Machine, table: Table, column: int, branches: Vector[Branch], root: int, low: int
) -> int:
    """The first item whose value is at least `low`, or 0."""
    first, item = 0, root
    while item != 0:
        is_above = compare(machine, cell(table, item, column), low) >= 0
        first = item if is_above else first
        item = child(branches, item, is_above)
    return first
