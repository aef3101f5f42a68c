"""Durable state, as lists of bytes that whoever runs the stages keeps for them.

An item is a version, a byte that says whether the value goes on in the next item, and part of a value.
"""

from collections.abc import Iterable, Iterator
from typing import Protocol

from snapshots.errors import GraphwardenError

VERSION = 1
BYTES_IN_AN_ITEM = 2**23
_ENDS, _GOES_ON = bytes([VERSION, 0]), bytes([VERSION, 1])


class ListState(Protocol):
    """One bucket's list. All list states must be kept as of one moment between two steps."""

    def get(self) -> Iterable[bytes] | None: ...
    def add(self, item: bytes, /) -> None: ...
    def clear(self) -> None: ...


def add_value(state: ListState, value: bytes) -> None:
    for start in range(0, len(value), BYTES_IN_AN_ITEM):
        stop = start + BYTES_IN_AN_ITEM
        state.add((_GOES_ON if stop < len(value) else _ENDS) + value[start:stop])


def read_values(state: ListState) -> Iterator[bytes]:
    parts = []
    for item in state.get() or ():
        head = bytes(item[: len(_ENDS)])
        if head not in (_ENDS, _GOES_ON):
            raise GraphwardenError("the job's state is damaged, or was saved by a newer release")
        parts.append(item[len(head) :])
        if head == _ENDS:
            yield b"".join(parts)
            parts = []
    if parts:
        raise GraphwardenError("the job's state is damaged: a value is cut short")
