"""What the daemon reads from: partitions of raw records, and word of where each one ends."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol


class Partition(NamedTuple):
    topic: str
    number: int

    def __str__(self) -> str:
        return f"{self.topic}[{self.number}]"


@dataclass(frozen=True)
class Records:
    """Records of one partition as columns, in order of offset. A value holds one or more event lines."""

    partition: Partition
    offsets: Sequence[int]
    timestamps: Sequence[int]  # In milliseconds: the time of an event without `ts`.
    values: Sequence[bytes]


@dataclass(frozen=True)
class Poll:
    """`positions` names every partition that the source reads, with the next offset after `records`.

    `ends` has the offset after each partition's last record, as the source confirmed it during this
    poll; it is None if the source did not ask. A partition has a backlog while its position is before
    its end, and only `ends` can show that a stream is silent, so ask several times a second.
    """

    records: Sequence[Records] = ()
    positions: Mapping[Partition, int] = field(default_factory=dict)
    ends: Mapping[Partition, int] | None = None
    problem: str | None = None  # Why the source cannot be read. The clock stands, and the daemon is unready.


class Source(Protocol):
    def start(self, positions: Mapping[Partition, int]) -> None:
        """Read on from these offsets, and any other partition from its beginning. Does not block."""

    def poll(self, timeout_s: float, paused: Collection[Partition]) -> Poll:
        """Wait up to `timeout_s` for records, best none of `paused`. An outage is a `problem`, not an error."""

    def close(self) -> None: ...
