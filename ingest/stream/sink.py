"""What the daemon writes to: a topic that takes records in transactions, and keeps count of them."""

from collections.abc import Iterator, Sequence
from typing import Protocol


class Session(Protocol):
    """A transactional producer. Its methods may block for long. After a `GraphwardenError`, close it."""

    def open(self) -> int:
        """Fence off this writer's earlier sessions. Returns the `total` that they committed, or 0."""

    def send(self, records: Sequence[tuple[bytes, bytes]], total: int) -> None:
        """Commit these keys and values, and `total`, atomically. After an error the outcome is unknown."""

    def records(self) -> Iterator[tuple[bytes, bytes]]:
        """The committed keys and values that the topic has, in order for each key."""

    @property
    def has_rival(self) -> bool:
        """Whether the last `send` found records of another writer before its own."""

    def close(self) -> None:
        """Any thread may call it, also while another waits in the session."""


class Sink(Protocol):
    topic: str

    def session(self, writer: str) -> Session:
        """Does not block."""
