"""The folder of an embedded job, from whose newest checkpoint or savepoint each start goes on."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from graphwarden.flink.target import FlinkError
from snapshots.store.folder import is_store


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    if is_store(folder):
        raise FlinkError(f"{folder}: this is a store, which Flink cannot go on from: name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise FlinkError(f"{folder}: these checkpoints are in use by another process") from None
        yield
    finally:
        os.close(descriptor)


def newest(folder: Path) -> Path | None:
    """Flink writes `_metadata` last. Numbers go on rising over restores, which a file's time may not."""
    return max((each.parent for each in folder.glob("*/*/_metadata")), key=_number_of, default=None)


def _number_of(checkpoint: Path) -> int:
    """A checkpoint's id. A savepoint's name lacks it, so it is read from the metadata's header."""
    with (checkpoint / "_metadata").open("rb") as metadata:
        return int.from_bytes(metadata.read(16)[8:])
