"""What a stream reads back of what was stored for it. The store serves it, and so does a Flink job."""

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
