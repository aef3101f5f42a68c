"""Stores the transaction buffer: a note with each step's changes, and one that lists those still waiting."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator

import msgspec

from ingest.cdc.changes import Change
from ingest.cdc.notes import LEFT, WAITING, Notes
from snapshots.store.keys import number_in, numbered

_decode, _encode = msgspec.json.Decoder(list[Change | None]).decode, msgspec.json.Encoder().encode


class BufferStore:
    """Changes are numbered as they arrive. Add to `gone` the numbers of those that wait no more."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self.gone: list[int] = []
        self._firsts: list[int] = []  # The number that each stored run starts with.
        self._left: dict[int, set[int]] = {}  # By that number.
        self._unstored: list[Change | None] = []
        self._first_unstored = 0

    def restore(self) -> Iterator[tuple[int, Change]]:
        for key, value in self._notes.stored(WAITING):
            first, run = number_in(key), _decode(value)
            changes = {number: change for number, change in enumerate(run, first) if change is not None}
            listed = self._notes.get(numbered(LEFT, first))
            left = list(changes) if listed is None else msgspec.json.decode(listed, type=list[int])
            self._keep(first, set(left))
            self._first_unstored = first + len(run)
            yield from ((number, changes[number]) for number in left)

    def add(self, change: Change) -> int:
        self._unstored.append(change)
        return self._first_unstored + len(self._unstored) - 1

    def store(self) -> None:
        gone, first, run = sorted(self.gone), self._first_unstored, self._unstored
        self.gone, self._unstored, self._first_unstored = [], [], first + len(run)
        stop = bisect_left(gone, first)
        for number in gone[stop:]:
            run[number - first] = None
        while stop:
            stored_first = self._firsts[bisect_right(self._firsts, gone[stop - 1]) - 1]
            start = bisect_left(gone, stored_first)
            self._shrink(stored_first, gone[start:stop])
            stop = start
        if left := {number for number, change in enumerate(run, first) if change is not None}:
            self._keep(first, left)
            self._notes.put(numbered(WAITING, first), _encode(run))

    def _keep(self, first: int, left: set[int]) -> None:
        self._firsts.append(first)
        self._left[first] = left

    def _shrink(self, first: int, gone: list[int]) -> None:
        left = self._left[first]
        left.difference_update(gone)
        self._notes.put(numbered(LEFT, first), _encode(sorted(left)) if left else None)
        if not left:
            self._notes.put(numbered(WAITING, first), None)
            del self._left[first], self._firsts[bisect_left(self._firsts, first)]
