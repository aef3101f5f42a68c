"""From the names that a user gave to the files that they mean."""

import os
import re
import stat
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from ingest.files.console_consumer import without_prefixes
from ingest.files.formats import PARQUET, FileFormat, format_of, refuse_archives, starts_like_json
from ingest.files.table_formats import live_files
from ingest.mapping.workbooks import is_workbook
from ingest.text.errors import InputError, UnreadableError, shown
from ingest.text.notes import inform, warn
from ingest.text.utf8 import (
    BLOCK_BYTES,
    Chunks,
    as_utf8,
    decompressed,
    from_windows_1252,
    peek,
    with_line_feeds,
)

_STDIN = "<stdin>"

# Such a file that cannot be read must be an error, not a file to pass over.
_ARCHIVE = r"(\.(gz|zstd?|bz2|xz|lz4|zip))?$"
_OUR_NAME = re.compile(rf"\.(jsonl|ndjson|json|dot|gv|graphml){_ARCHIVE}", re.IGNORECASE)
_CSV_NAME = re.compile(rf"\.[ct]sv{_ARCHIVE}", re.IGNORECASE)
_ENDINGS = re.compile(r"(\.(txt|log|out|tsv|jsonl?|ndjson|gz|zstd?))+$", re.IGNORECASE)
_WORKBOOK_NAME = re.compile(r"\.xls[xm]$", re.IGNORECASE)
_DATA_NAME = re.compile(rf"\.([ct]sv|parquet|orc|avro|xls[xmb]?|ods|gexf|gml|xml){_ARCHIVE}", re.IGNORECASE)
# A note may quote a header.
_NOTE_NAME = re.compile(
    r"\.(md|rst|ya?ml|rules|sql)$|^(readme|licen[cs]e|notes?|source)\.txt$", re.IGNORECASE
)


class Opened(NamedTuple):
    format: FileFormat
    chunks: Chunks  # UTF-8, unless it is Parquet or a workbook. They may raise `UnreadableError`.


@dataclass(frozen=True)
class Input:
    path: Path | None  # None is standard input.
    size: int | None  # None for a pipe.
    depth: int = 1  # How many of the folders around it may say what it holds.
    is_in_folder: bool = False  # Whether the user named its folder, and not the file.

    @property
    def name(self) -> str:
        return _STDIN if self.path is None else str(self.path)

    @property
    def names(self) -> Sequence[str]:
        """Its own name, then its folder's, and so on up to the folder that the user named."""
        return () if self.path is None else Path(os.path.abspath(self.path)).parts[::-1][: self._reach]

    @property
    def _reach(self) -> int:
        """A partition's folder, such as `region=west`, belongs to the table's folder around it."""
        folders = Path(os.path.abspath(self.path or "")).parts[::-1][self.depth :]
        return self.depth + 1 + sum(1 for _ in takewhile(lambda name: "=" in name, folders))

    @property
    def is_named_csv(self) -> bool:
        return bool(_CSV_NAME.search(self.name))

    def open(self, on_read: Callable[[int], None] = lambda _count: None) -> Opened:
        """`on_read` hears the size of each read. Raises `UnreadableError`."""
        head, chunks = peek(decompressed(self.raw_chunks(on_read)))
        if head.startswith(PARQUET):
            return Opened(FileFormat.PARQUET, chunks)
        if is_workbook(head) or (head.startswith(b"PK") and _WORKBOOK_NAME.search(self.name)):
            return Opened(FileFormat.WORKBOOK, chunks)
        refuse_archives(head)
        head, chunks = peek(with_line_feeds(as_utf8(chunks)))
        topic = _ENDINGS.sub("", self.path.name if self.path else self.name)
        if records := without_prefixes(head, chunks, topic):
            head, chunks = peek(records)
        format_ = format_of(head)
        # Text of no known shape passes for a log with bad lines, unless its name says otherwise.
        if format_ is FileFormat.JSON_LINES and self.is_named_csv and not starts_like_json(head):
            format_ = FileFormat.CSV
        return Opened(format_, from_windows_1252(chunks, self.name))

    def raw_chunks(self, on_read: Callable[[int], None] = lambda _count: None) -> Chunks:
        try:
            with nullcontext(sys.stdin.buffer) if self.path is None else self.path.open("rb") as file:
                while chunk := file.read(BLOCK_BYTES):
                    on_read(len(chunk))
                    yield chunk
        except OSError as error:
            raise _cannot_read(self.name, error) from None


def find_inputs(names: Sequence[str], is_dump: Callable[[Input, FileFormat], bool]) -> list[Input]:
    """The files that these files, folders and `-` stand for, in order. Raises `InputError`."""
    inputs = []
    for name in map(os.fspath, names):
        if name == "-":
            if sys.stdin is None:
                raise InputError(_STDIN, None, "cannot read it: it is closed")
            inputs.append(Input(None, None))
        elif os.path.isdir(name):
            files = [file for file in _files_in(Path(name), frozenset()) if _is_wanted(file, is_dump)]
            if not files:
                raise InputError(name, None, "the folder holds no event log, graph file or mapped table")
            inputs += files
        else:
            inputs.append(_file(name))
    return inputs


def _file(path: str | Path) -> Input:
    try:
        status = os.stat(path)
    except OSError as error:
        raise _cannot_read(str(path), error) from None
    return Input(Path(path), status.st_size if stat.S_ISREG(status.st_mode) else None)


def _files_in(folder: Path, ancestors: frozenset[Path]) -> Iterator[Input]:
    if folder.resolve() in ancestors:
        return  # A link leads back up.
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        raise _cannot_read(str(folder), error) from None
    if (live := live_files(folder, names)) is not None:
        for path in live:
            yield replace(_file(path), depth=len(ancestors) + len(path.relative_to(folder).parts))
        return
    for name in names:
        if name.startswith("_") and _CSV_NAME.search(name):
            inform(f"Skipping {shown(str(folder / name))}, whose name starts with an underscore.")
    # Spark and its kin keep their own notes under names like _SUCCESS and _temporary.
    for path in (folder / name for name in names if not name.startswith((".", "_", "~$"))):
        if path.is_dir():
            yield from _files_in(path, ancestors | {folder.resolve()})
        else:
            yield replace(_file(path), depth=len(ancestors) + 1, is_in_folder=True)


def _is_wanted(file: Input, is_dump: Callable[[Input, FileFormat], bool]) -> bool:
    if file.size == 0:
        return bool(_OUR_NAME.search(file.name)) or (
            not _NOTE_NAME.search(file.names[0]) and is_dump(file, FileFormat.TEXT)
        )
    if _OUR_NAME.search(file.name) or (file.size and _looks_like_ours(file, is_dump)):
        return True
    if file.path and file.path.suffix == ".sql" and file.path.with_suffix(".txt").exists():
        return False  # It names the columns of that table.
    tell = warn if _DATA_NAME.search(file.name) else inform
    tell(f"Skipping {shown(file.name)}, which is no event log, graph file or mapped table.")
    return False


def _looks_like_ours(file: Input, is_dump: Callable[[Input, FileFormat], bool]) -> bool:
    try:
        head, _ = peek(as_utf8(decompressed(file.raw_chunks())))
    except UnreadableError:
        return True  # It may be a damaged log, and reading it will say so.
    try:
        format_ = file.open().format
    except UnreadableError:
        return file.is_named_csv or (bool(_DATA_NAME.search(file.name)) and is_dump(file, FileFormat.TEXT))
    if format_ is FileFormat.JSON_LINES and starts_like_json(head):
        return True
    if format_ is FileFormat.GRAPHML:
        return b"graphml" in head
    return not _NOTE_NAME.search(file.names[0]) and is_dump(file, format_)


def _cannot_read(name: str, error: OSError) -> InputError:
    return InputError(name, None, f"cannot read it: {(error.strerror or str(error)).lower()}")
