"""CSV as people save it: with any usual delimiter, under a title, with blank rows.

Python's `csv` cannot tell an empty cell, which is no value, from `""`, which is an empty string.
"""

import codecs
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice

from ingest.decoding.errors import quoted
from ingest.decoding.values import MAX_LINE_BYTES
from ingest.text.errors import BadRecord, UnreadableError, shown
from ingest.text.escapes import escaped_records, split_escaped
from ingest.text.notes import inform, warn
from ingest.text.utf8 import Chunks, line_blocks, not_utf8
from snapshots.plurals import counted

Cells = list[str | None]
IsHeader = Callable[[Sequence[str]], bool]

DELIMITERS = ",;\t|"
MOST_TITLE_LINES = 20
_ROW_COUNT = re.compile(r"\(\d+ rows?( affected)?\)")  # With which psql and sqlcmd end their output.
_ROLE_NAMES = {"startid": ("start", "from", "source", "src"), "endid": ("end", "to", "target", "dst")}
_TOO_LONG = f"the row is longer than {MAX_LINE_BYTES >> 20} MiB; is a quote never closed?"


@dataclass(frozen=True)
class Header:
    line: int  # 0 if it is in another file.
    delimiter: str
    names: list[str]  # Trimmed. A column without a name has "".
    is_spaced: bool = False  # Whether a space follows each delimiter, and so is no part of a cell.
    is_escaped: bool = False  # Whether a backslash escapes the next character.


def find_header(head: bytes, is_header: IsHeader, delimiters: str = DELIMITERS) -> Header | None:
    """The first line that `is_header` accepts, split at the delimiter that gives the most cells."""
    lines = head.removeprefix(codecs.BOM_UTF8).split(b"\n", MOST_TITLE_LINES + 1)
    for number, raw in enumerate(lines[: MOST_TITLE_LINES + 1], 1):
        try:
            line = raw.decode().rstrip("\r")
        except UnicodeDecodeError:
            line = raw.decode("cp1252", "replace").rstrip("\r")
        splits = [
            Header(number, each, _names(line, each), 0 < line.count(each) == line.count(f"{each} "))
            for each in delimiters
        ]
        if found := [header for header in splits if header.names and is_header(header.names)]:
            return max(found, key=lambda header: len(header.names))
    return None


def given_header(head: bytes, names: Sequence[str], delimiters: str = DELIMITERS) -> Header:
    """For text without a header. Its delimiter is the one that gives most lines a cell for each name."""
    lines = head.removeprefix(codecs.BOM_UTF8).decode(errors="replace").split("\n")[:MOST_TITLE_LINES]

    def fit(delimiter: str) -> tuple[int, int, bool]:
        widths = [len(_names(line, delimiter) or line.split(delimiter)) for line in lines if line.strip()]
        return widths.count(len(names)), sum(widths), delimiter == "\t"

    return Header(0, max(delimiters, key=fit), [*names])


def respelled(name: str, spellings: Collection[str], others: Collection[str]) -> str:
    """The one spelling that differs from a column's name in case alone, and is no other column's."""
    if name in spellings:
        return name
    alike = [each for each in spellings if each.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 and alike[0] not in others else name


def refuse_repeated(names: Sequence[str], header: Header) -> None:
    seen = set()
    for name in filter(None, names):
        if name in seen:
            raise UnreadableError(f"two columns are named {quoted(name)}", header.line or None)
        seen.add(name)


def rows(
    chunks: Chunks, header: Header, file: str, *, trim: bool = False
) -> Iterator[tuple[int, Cells] | BadRecord]:
    """Each row below the header, with its first line. It has a cell for each of the header's.

    With `trim`, spaces around an unquoted cell are dropped.
    """
    return data_rows(_split_lines(chunks, header, trim or header.is_spaced), header, file)


def _split_lines(chunks: Chunks, header: Header, trim: bool) -> Iterator[tuple[int, Cells] | BadRecord]:
    lines = enumerate((line for block in line_blocks(chunks) for line in io.BytesIO(block)), 1)
    delimiter, width, is_escaped = header.delimiter, len(header.names), header.is_escaped
    for number, raw in islice(lines, max(0, header.line - 1)):
        yield number, _split(raw.decode(errors="replace").rstrip(), delimiter, trim=True) or []
    for number, raw in (escaped_records if is_escaped else _records)(lines, delimiter):
        try:
            text = raw.decode()
        except UnicodeDecodeError as error:
            yield BadRecord(number, not_utf8(error), raw)
            continue
        cells = split_escaped(text, delimiter) if is_escaped else _split(text, delimiter, trim)
        if cells is None:
            yield BadRecord(number, 'text follows a closing quote; write a quote inside a cell as ""', raw)
        elif len(cells) == width:
            yield number, cells
        elif number != header.line and any(map(_is_filled, cells)) and not _ROW_COUNT.fullmatch(text):
            yield BadRecord(number, _wrong_width(len(cells), header), raw)


def data_rows(
    split: Iterable[tuple[int, Cells] | BadRecord], header: Header, file: str
) -> Iterator[tuple[int, Cells] | BadRecord]:
    """Without titles, headers and blank rows. A first column without a name is a data frame's index."""
    names, is_first = header.names, True
    unnamed = [index for index, name in enumerate(names) if index and not name]
    has_index = bool(names) and not names[0]
    for row in split:
        if isinstance(row, BadRecord):
            yield row
            continue
        number, cells = row
        if number < header.line and sum(map(bool, cells)) >= max(2, sum(map(bool, names))):
            warn(f"{shown(file)}:{number}: this line is above the header, and is passed over.")
        if number <= header.line or not any(map(_is_filled, cells)):
            continue
        if (cells[-1] or "") == names[-1] and [cell or "" for cell in cells] == names:
            continue
        if is_first:
            is_first = False
            if (
                header.line
                and len(cells) > 1
                and all(cell and len(cell) > 1 and not cell.strip("-") for cell in cells)
            ):
                continue  # sqlcmd underlines the header.
            if not header.line and _are_plain_names(cells, names):
                inform(f"{shown(file)}:{number}: this row holds column names, and is passed over.")
                continue
        if has_index and _is_filled(cells[0]):
            has_index = False
            tell = inform if str(cells[0]).isdecimal() else warn
            tell(f"{shown(file)}: the first column has no name, so it is taken for row numbers and left out.")
        if unnamed and (stray := [index for index in unnamed if _is_filled(cells[index])]):
            raw = header.delimiter.join(cell or "" for cell in cells).encode(errors="replace")
            yield BadRecord(number, f"field {stray[0] + 1} has a value, but no name in the header", raw)
        else:
            yield row


def _are_plain_names(cells: Cells, names: Sequence[str]) -> bool:
    """Whether a row names the columns of a header that stands elsewhere, perhaps without their types."""

    def is_name(cell: str | None, name: str) -> bool:
        word, *own = (
            re.sub(r"[\W_]", "", each.casefold()) for each in (cell or "", *re.split(r"[:({]", name)[:2])
        )
        return bool(word) and (word in own or word in _ROLE_NAMES.get(own[-1], ()))

    matches = sum(map(is_name, cells, names))
    return 2 * matches > len(names) or (matches > 1 and not any(str(cell)[:1].isdigit() for cell in cells))


def _is_filled(cell: str | None) -> bool:
    return bool(cell and not cell.isspace())


def _wrong_width(width: int, header: Header) -> str:
    cause = f"the row has {counted(width, 'field')}, but the header has {len(header.names)}"
    if width > len(header.names):
        return f"{cause}; put quotes around a value that holds {quoted(header.delimiter)}"
    return cause


def _records(lines: Iterator[tuple[int, bytes]], delimiter: str) -> Iterator[tuple[int, bytes]]:
    """Lines without their ends, joined where one ends inside quotes."""
    mark = re.escape(delimiter.encode())
    inside = rb'(?:[^"]++|"")*+'
    left_open = rb'(?:(?: *+"%b" *+|(?! *")[^%b]*+)%b)*+ *+"%b' % (inside, mark, mark, inside)
    opens = re.compile(left_open).fullmatch
    stays_open = re.compile(rb'%b(?:" *+%b%b)?' % (inside, mark, left_open)).fullmatch
    for number, line in lines:
        record = bytearray(line.removeprefix(codecs.BOM_UTF8))
        is_open = b'"' in line and opens(record)
        while is_open and len(record) <= MAX_LINE_BYTES:
            _, line = next(lines, (0, b""))
            if not line:
                raise UnreadableError("a quote that opens in this row is never closed", number)
            record += line
            is_open = stays_open(line)
        if len(record) > MAX_LINE_BYTES:
            raise UnreadableError(_TOO_LONG, number)
        # Whatever gave the file CRLF gave it to the line breaks inside its cells too.
        whole = record.replace(b"\r\n", b"\n") if record.endswith(b"\r\n") else record
        yield number, bytes(whole.rstrip(b"\r\n"))


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    mark = re.escape(delimiter)
    return re.compile(f'(?: *+"((?:[^"]++|"")*+)" *+|(?! *")([^{mark}]*+)){mark}')


def _split(record: str, delimiter: str, trim: bool) -> Cells | None:
    if '"' not in record:
        return [(cell.strip(" ") if trim else cell) or None for cell in record.split(delimiter)]
    # Mostly each pair of quotes is around a whole cell, and a NUL can stand in for it.
    parts = record.split('"')
    cells: Cells = [cell or None for cell in "\0".join(parts[::2]).split(delimiter)]
    if not trim and len(parts) == 2 * cells.count("\0") + 1 and "\0" not in record:
        at = -1
        for inner in parts[1::2]:
            cells[at := cells.index("\0", at + 1)] = inner
        return cells
    cells = []
    record, at, next_cell = record + delimiter, 0, _cell_pattern(delimiter).match
    while at < len(record):
        if (cell := next_cell(record, at)) is None:
            return None
        inner, bare = cell.groups()
        cells.append(
            inner.replace('""', '"') if bare is None else (bare.strip(" ") if trim else bare) or None
        )
        at = cell.end()
    return cells


def _names(line: str, delimiter: str) -> list[str]:
    return [(cell or "").strip() for cell in _split(line, delimiter, trim=True) or ()]
