"""One event, as a Python object."""

from enum import IntEnum
from typing import Any

import msgspec

TIME_LIMIT = 2**60  # Times and durations stay within this, so that their sums fit 64 bits.
NO_SEQ = -(2**63)  # An event without `seq` sorts before those that have one.


class Op(IntEnum):
    """What an event does. The numbers are part of the storage format."""

    TICK = 0
    PUT_NODE = 1
    PATCH_NODE = 2
    DELETE_NODE = 3
    DETACH_NODE = 4
    PUT_EDGE = 5
    PATCH_EDGE = 6
    DELETE_EDGE = 7


class Event(msgspec.Struct, frozen=True):
    """A valid event: its time is known, and an edge has its id. A property of None is absent."""

    ts: int
    op: Op
    id: str = ""
    labels: tuple[str, ...] | None = None
    label: str | None = None
    source: str | None = None
    target: str | None = None
    props: dict[str, Any] = {}
    seq: int = NO_SEQ
