"""What the daemon writes to: a topic that takes records in transactions, and keeps count of them."""

from collections.abc import Sequence
from typing import Protocol


class Session(Protocol):
    """Its methods may block for long. After a `GraphwardenError` it is of no more use."""

    def open(self) -> int:
        """End what earlier sessions of this writer left open, and bar them. Returns their `total`, or 0."""

    def send(self, records: Sequence[tuple[bytes, bytes]], total: int) -> None:
        """Commit these keys and values together with `total`, or none of it. An error leaves open which."""

    def close(self) -> None:
        """Any thread may call it, also while another waits in the session."""


class Sink(Protocol):
    topic: str

    def session(self, writer: str) -> Session:
        """Does not block."""
