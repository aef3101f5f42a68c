"""What a store holds beside events, and what one write adds to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import msgspec

from snapshots.events.batch import EventBatch


class Tally(msgspec.Struct, frozen=True):
    """The violations of one rule."""

    open: int = 0
    opened: int = 0
    closed: int = 0
    pending: int = 0


class State(msgspec.Struct, frozen=True):
    """The clock and the counters, as of the last write."""

    sealed: int | None = None  # Every time up to this one has been judged.
    newest: int | None = None  # The time of the last event. After `sealed`, more of it may follow.
    events: int = 0
    late: int = 0
    bad: int = 0
    stale: int = 0
    changes: int = 0
    tallies: dict[str, Tally] = {}

    @property
    def dead_letters(self) -> int:
        return self.bad + self.stale


class DeadLetter(msgspec.Struct, frozen=True):
    """A line of a record that was not applied."""

    kind: Literal["bad", "stale"]
    reason: str
    topic: str
    partition: int
    offset: int
    line: int  # Within the record, from 1.
    timestamp: int  # The record's, which is the event's time if it has no `ts`.
    raw: bytes


@dataclass(frozen=True)
class Results:
    """Violation changes. The store does not look inside their JSON."""

    lines: bytes = b""
    count: int = 0
    open: Mapping[tuple[str, str], bytes | None] = field(default_factory=dict)  # By rule and id; None closes.
    tallies: dict[str, Tally] | None = None


@dataclass(frozen=True)
class Intake:
    """What became of the records read from a stream, other than being applied."""

    offsets: Mapping[tuple[str, int], int] = field(default_factory=dict)  # The next to read, by partition.
    waiting: Mapping[int, bytes | None] = field(default_factory=dict)  # Events not yet due; None removes.
    dead_letters: Sequence[DeadLetter] = ()
    late: int = 0

    def __bool__(self) -> bool:
        return bool(self.offsets or self.waiting or self.dead_letters or self.late)


@dataclass(frozen=True)
class Commit:
    """One atomic write. What is left out stays as it is."""

    events: EventBatch | None = None
    sealed: int | None = None
    results: Results = field(default_factory=Results)
    intake: Intake = field(default_factory=Intake)
    rules: Sequence[str] | None = None
