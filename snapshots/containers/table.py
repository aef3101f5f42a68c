"""A hash set of fixed-width rows of words. Rows are numbered, so callers can keep parallel vectors."""

from snapshots.containers.hashing import (
    HashIndex,
    add_item,
    first_item,
    mix,
    next_item,
    prefetch_item,
    remove_item,
)
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Struct, Vector, i32, struct


@struct
class Table(Struct):
    width: int
    highest: int  # The highest row number ever used.
    words: Vector[int]  # Row `r` starts at `r * width`. A dropped row is zeros.
    index: HashIndex
    free: Vector[i32]


@inline
def hash_words(words: Vector[int], start: int, count: int) -> int:
    state = 0
    for position in range(start, start + count):
        state = mix(state, words[position])
    return state


@inline
def _row_equals(table: Table, row: int, words: Vector[int], start: int) -> bool:
    differences = 0
    for column in range(table.width):
        differences |= table.words[row * table.width + column] ^ words[start + column]
    return differences == 0


@inline
def prefetch_row(table: Table, words: Vector[int], start: int) -> None:
    """A hint that these words, if there are any, will soon be looked up."""
    if start + table.width <= len(words):
        prefetch_item(table.index, hash_words(words, start, table.width))


@kernel
def find_row(table: Table, words: Vector[int], start: int) -> int:
    """The row equal to the words from `start` on, or 0."""
    hashed = hash_words(words, start, table.width)
    row, position = first_item(table.index, hashed)
    while row != 0 and not _row_equals(table, row, words, start):
        row, position = next_item(table.index, hashed, position)
    return row


@kernel
def intern_row(table: Table, words: Vector[int], start: int) -> tuple[int, bool]:
    """The row equal to the words from `start` on, and whether it had to be added."""
    row = find_row(table, words, start)
    if row != 0:
        return row, False
    if len(table.free) > 0:
        row = table.free.pop()
    else:
        table.highest += 1
        row = table.highest
        table.words.resize((row + 1) * table.width)
    for column in range(table.width):
        table.words[row * table.width + column] = words[start + column]
    add_item(table.index, hash_words(words, start, table.width), row)
    return row, True


@kernel
def drop_row(table: Table, row: int) -> None:
    start = row * table.width
    remove_item(table.index, hash_words(table.words, start, table.width), row)
    for position in range(start, start + table.width):
        table.words[position] = 0
    table.free.append(row)


@kernel
def clear_table(table: Table) -> None:
    table.highest = table.index.count = 0
    table.words.clear()
    table.index.slots.clear()
    table.free.clear()
