"""What the daemon reads from: partitions of raw records, and their end offsets."""

import time
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, runtime_checkable

CONNECTING = "connecting to the source"  # The `problem` of a source that has had no answer yet.

Headers = Mapping[bytes, bytes]  # A null one is left out.


class Partition(NamedTuple):
    topic: str
    number: int
    topic_id: str = ""  # A topic that is made again under its old name has other partitions.

    def __str__(self) -> str:
        return f"{self.topic}[{self.number}]"


@dataclass(frozen=True)
class Records:
    """Records of one partition as columns, in order of offset."""

    partition: Partition
    offsets: Sequence[int]
    timestamps: Sequence[int]  # In milliseconds: the time of an event without `ts`.
    values: Sequence[bytes | None]  # One event, or several lines of them. None is a tombstone.
    keys: Iterable[bytes | None] = ()  # Lazy: a reader may iterate twice, or not at all.
    headers: Iterable[Headers] = ()  # Likewise.


def monotonic_ms() -> int:
    return time.monotonic_ns() // 1_000_000


@dataclass(frozen=True)
class Poll:
    """News from a source. `Poll()` is none.

    `positions` names every partition that the source reads, with the next offset after `records`.
    `ends` has the offset after each partition's last record, as the source confirmed it after reading
    `records`. A partition has a backlog while its position is before its end. Only `ends` can show
    that a stream is silent, so a source confirms them several times a second.
    """

    records: Sequence[Records] = ()
    positions: Mapping[Partition, int] = field(default_factory=dict)
    ends: Mapping[Partition, int] | None = None
    problem: str | None = None  # Why it cannot be read. The watermark stands, and the daemon is unready.
    losses: int = 0  # Gaps that `positions` jumps over, since the user has accepted them.
    confirmed_ms: int = field(default_factory=monotonic_ms)  # When `ends` were asked for.


class Source(Protocol):
    def start(self, positions: Mapping[Partition, int]) -> None:
        """Read on from these offsets, and any other partition from its beginning. Does not block."""

    def poll(self, timeout_s: float, paused: Collection[Partition]) -> Poll:
        """Wait up to `timeout_s` for records, sparing `paused` if it can. An outage is a `problem`."""

    def close(self) -> None: ...


@runtime_checkable
class MeasuredSource(Protocol):
    """A source that learns its end offsets even while nobody polls it."""

    @property
    def ends(self) -> Mapping[Partition, int]: ...
