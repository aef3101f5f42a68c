"""A file that is read again when it changes or when told. A bad version leaves the last good one in force."""

import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar

from snapshots.errors import GraphwardenError

log = logging.getLogger(__name__)

T = TypeVar("T")
_Signature = list[tuple[str, int, int, int, int]]

LOOK_S = 1.0


class Watched(Generic[T]):
    """A value that no file stands behind, and that so never changes."""

    def __init__(self, value: T) -> None:
        self.value, self.is_bad, self.reloads = value, False, 0

    def refresh(self, *, forced: bool) -> bool:
        """Whether `value` has been read anew."""
        return False

    def upcoming(self) -> T:
        """What the next `refresh` is likely to give. For one other thread."""
        return self.value


class WatchedFile(Watched[T]):
    """Of a folder, it watches the files that end in `suffix`. The first reading raises for a bad file."""

    def __init__(self, path: Path, read: Callable[[Path], T], suffix: str = "") -> None:
        self.path, self._read, self._suffix = path, read, suffix
        self._seen = self._taken = self._signature()  # Before reading, so that no change falls between.
        self._look_s = time.monotonic() + LOOK_S
        self._is_pipe = path.is_fifo()  # It has given its text, and opening it again could wait for ever.
        self._peeked: tuple[_Signature, float, T | None] = [], 0, None  # And since when it has stood still.
        super().__init__(read(path))

    def refresh(self, *, forced: bool) -> bool:
        if self._is_pipe or not (forced or time.monotonic() >= self._look_s):
            return False
        before = self._seen if self._peeked[2] is None else self._peeked[0]
        self._seen, self._look_s, self._peeked = self._signature(), time.monotonic() + LOOK_S, ([], 0, None)
        # Half a rules file may well parse, and would close the other half's violations.
        if not forced and (self._seen == self._taken or self._seen != before):
            return False
        self._taken = self._seen
        try:
            value = self._read(self.path)
        except GraphwardenError as error:
            self.is_bad = True
            log.error("%s is not taken up, and what it held before stays in force: %s", self.path, error)
            return False
        if self._signature() != self._taken:
            return False  # It changed while it was read, so it will be read again.
        self.value, self.is_bad, self.reloads = value, False, self.reloads + 1
        return True

    def upcoming(self) -> T:
        signature, (before, since_s, value) = self._signature(), self._peeked
        if self._is_pipe or signature == self._taken:
            return self.value
        if signature != before:
            self._peeked = signature, time.monotonic(), None
        elif value is None and time.monotonic() - since_s >= LOOK_S:
            try:
                self._peeked = signature, since_s, self._read(self.path)
            except GraphwardenError:
                self._peeked = signature, since_s, self.value
        return self.value if self._peeked[2] is None else self._peeked[2]

    def _signature(self) -> _Signature:
        """It follows links, since Kubernetes updates a mounted file by moving one."""
        try:
            files = self._files() if self.path.is_dir() else [self.path]
            found = [(file.name, file.stat()) for file in files]
        except OSError:
            return []
        return [(name, each.st_ino, each.st_size, each.st_mtime_ns, each.st_ctime_ns) for name, each in found]

    def _files(self) -> list[Path]:
        visible = (file for file in self.path.iterdir() if not file.name.startswith("."))
        return sorted(file for file in visible if file.name.lower().endswith(self._suffix))
