"""From the names that a user gave to the files that they mean."""

import logging
import os
import re
import stat
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from ingest.decoding.causes import printable
from ingest.files.errors import InputError, UnreadableError
from ingest.files.formats import other_format, starts_like_a_log
from ingest.files.text import BLOCK_BYTES, Chunks, as_utf8, decompressed, line_blocks, peek, with_line_feeds

log = logging.getLogger(__name__)

_STDIN = "<stdin>"

# A log in an archive that cannot be read must be an error, not a file to pass over.
_LOG_NAME = re.compile(r"\.(jsonl|ndjson|json)(\.(gz|zstd?|bz2|xz|lz4|zip))?$", re.IGNORECASE)


@dataclass(frozen=True)
class Input:
    path: Path | None  # None is standard input.
    size: int | None  # None for a pipe.

    @property
    def name(self) -> str:
        return _STDIN if self.path is None else str(self.path)

    def blocks(self, on_read: Callable[[int], None]) -> Chunks:
        """Blocks of whole UTF-8 lines. `on_read` hears the size of each read. Raises `InputError`."""
        try:
            head, chunks = peek(self._text(on_read))
            if cause := other_format(head):
                raise UnreadableError(cause)
            yield from line_blocks(chunks)
        except UnreadableError as error:
            raise InputError(self.name, None, str(error)) from None

    def looks_like_a_log(self) -> bool:
        try:
            head, _ = peek(self._text(lambda _count: None))
        except UnreadableError:
            return True  # It may be a damaged log, and reading it will say so.
        return starts_like_a_log(head)

    def _text(self, on_read: Callable[[int], None]) -> Chunks:
        return with_line_feeds(as_utf8(decompressed(self._chunks(on_read))))

    def _chunks(self, on_read: Callable[[int], None]) -> Chunks:
        try:
            with nullcontext(sys.stdin.buffer) if self.path is None else self.path.open("rb") as file:
                while chunk := file.read(BLOCK_BYTES):
                    on_read(len(chunk))
                    yield chunk
        except OSError as error:
            raise _cannot_read(self.name, error) from None


def find_inputs(names: Sequence[str]) -> list[Input]:
    """The logs that these files, folders and `-` stand for, in order. Raises `InputError`."""
    inputs = []
    for name in map(os.fspath, names):
        if name == "-":
            if sys.stdin is None:
                raise InputError(_STDIN, None, "cannot read it: it is closed")
            inputs.append(Input(None, None))
        elif os.path.isdir(name):
            logs = list(_logs_in(Path(name), frozenset()))
            if not logs:
                raise InputError(name, None, "the folder holds no event log")
            inputs += logs
        else:
            inputs.append(_file(name))
    return inputs


def _file(path: str | Path) -> Input:
    try:
        status = os.stat(path)
    except OSError as error:
        raise _cannot_read(str(path), error) from None
    return Input(Path(path), status.st_size if stat.S_ISREG(status.st_mode) else None)


def _logs_in(folder: Path, ancestors: frozenset[Path]) -> Iterator[Input]:
    if folder.resolve() in ancestors:
        return  # A link leads back up.
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        raise _cannot_read(str(folder), error) from None
    # Spark and its kin keep their own notes under names like _SUCCESS and _temporary.
    for path in (folder / name for name in names if not name.startswith((".", "_"))):
        if path.is_dir():
            yield from _logs_in(path, ancestors | {folder.resolve()})
            continue
        file = _file(path)
        if _LOG_NAME.search(path.name) or (file.size and file.looks_like_a_log()):
            yield file
        elif file.size != 0:
            log.warning("Skipping %s, which is not an event log.", printable(file.name, len(file.name)))


def _cannot_read(name: str, error: OSError) -> InputError:
    return InputError(name, None, f"cannot read it: {(error.strerror or str(error)).lower()}")
