"""What the sequencer reads back after a restart. The daemon's store serves it, and so does Flink's state."""

from collections.abc import Iterator, Mapping
from typing import Protocol

from snapshots.graph.last_changes import Deletions
from snapshots.store.records import Checkpoint, State


class StateStore(Protocol):
    @property
    def state(self) -> State: ...

    @property
    def checkpoints(self) -> Deletions: ...

    @property
    def base(self) -> Checkpoint | None:
        """Where history begins, if retention has cut it."""

    def offsets(self) -> Mapping[tuple[str, int, str], int]: ...

    def waiting(self) -> Mapping[int, bytes]: ...

    def note(self, key: bytes) -> bytes | None: ...

    def notes(self, kind: bytes, start: bytes = b"") -> Iterator[tuple[bytes, bytes]]: ...
