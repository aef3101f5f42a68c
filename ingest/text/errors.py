"""What is wrong with an input, and where."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ingest.decoding.errors import excerpt, printable
from snapshots.errors import GraphwardenError

_LONGEST_PATH = 4096


class InputError(GraphwardenError):
    """A bad line, counted from 1, or with `line` None a file that cannot be read."""

    def __init__(self, file: str, line: int | None, cause: str, raw: bytes = b"") -> None:
        super().__init__(file, line, cause)
        self.file, self.line, self.cause = file, line, cause
        self.excerpt = excerpt(raw)

    def __str__(self) -> str:
        place = shown(self.file) + ("" if self.line is None else f":{self.line}")
        return f"{place}: {self.cause}" + (f"\n  {self.excerpt}" if self.excerpt else "")


class UnreadableError(Exception):
    """Why the rest of a file cannot be read. Whoever knows its name makes this an `InputError`."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.cause, self.line = cause, line


@contextmanager
def reading(file: str) -> Iterator[None]:
    """Give an `UnreadableError` its file."""
    try:
        yield
    except UnreadableError as error:
        raise InputError(file, error.line, error.cause) from None


def shown(file: str) -> str:
    return printable(file, _LONGEST_PATH)


class BadRecord(NamedTuple):
    """A bad record, past which its reader can go on."""

    line: int
    cause: str
    raw: bytes = b""
