"""What is wrong with an input, and where."""

from ingest.decoding.causes import excerpt, printable
from snapshots.errors import GraphwardenError

_LONGEST_PATH = 4096


class InputError(GraphwardenError):
    """A bad line, counted from 1, or with `line` None a file that cannot be read as a log."""

    def __init__(self, file: str, line: int | None, cause: str, raw: bytes = b"") -> None:
        super().__init__(file, line, cause)
        self.file, self.line, self.cause = file, line, cause
        self.excerpt = excerpt(raw)

    def __str__(self) -> str:
        place = printable(self.file, _LONGEST_PATH) + ("" if self.line is None else f":{self.line}")
        return f"{place}: {self.cause}" + (f"\n  {self.excerpt}" if self.excerpt else "")


class UnreadableError(Exception):
    """Why the rest of a file cannot be read. Whoever knows its name makes this an `InputError`."""
