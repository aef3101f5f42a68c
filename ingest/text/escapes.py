"""Delimited text in which a backslash escapes the next character.

Between tabs it is the text format of PostgreSQL's `COPY` and of MySQL, which has no quotes. Between other
delimiters it is CSV as Spark and Redshift write it.
"""

import codecs
import re
from collections.abc import Iterator
from functools import cache

from ingest.text.errors import UnreadableError

_CONTROLS = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f", "v": "\v", "0": "\0", "Z": "\x1a"}
_ANY_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_AS_COPY_WRITES = re.compile(rb"(?:[^\\]++|\\[Nntrbfv0Z.\\\t\r\n])*+")
_QUOTED_CELL = re.compile(rb'(?:^|\t)"(?:[^"]|"")*?(?:""|[\t\n])(?:[^"]|"")*+"(?:\t|\r?$)', re.MULTILINE)
_NULL_CELL = re.compile(rb"(?:^|\t)\\N(?:\t|\r?$)", re.MULTILINE)


def may_be_copy_text(data: bytes) -> bool:
    """Whether each backslash in this tab-separated text starts an escape, and no cell needs its quotes."""
    return bool(_AS_COPY_WRITES.fullmatch(data)) and not (b'"' in data and _QUOTED_CELL.search(data[:4096]))


def has_null_cell(data: bytes) -> bool:
    return b"\\N" in data and bool(_NULL_CELL.search(data))


def escaped_records(lines: Iterator[tuple[int, bytes]], delimiter: str) -> Iterator[tuple[int, bytes]]:
    """Lines without their ends, joined where the end is escaped or inside quotes."""
    mark = re.escape(delimiter.encode())
    inside = rb'(?:[^"\\]++|\\.|"")*+'
    cell = rb'(?:"%b"|(?!")(?:[^\\%b]++|\\.)*+)' % (inside, mark)
    is_in_quotes = re.compile(rb'(?:%b%b)*+"%b' % (cell, mark, inside), re.DOTALL).fullmatch
    for number, record in lines:
        record = record.removeprefix(codecs.BOM_UTF8)
        while (is_open := delimiter != "\t" and is_in_quotes(record)) or _ends_escaped(record):
            if not (line := next(lines, (0, b""))[1]):
                if is_open:
                    raise UnreadableError("a quote that opens in this row is never closed", number)
                break
            record += line
        if record.rstrip() != b"\\.":  # With which `COPY` ends its data in a script.
            yield number, record.removesuffix(b"\n").removesuffix(b"\r")


def _ends_escaped(record: bytes) -> bool:
    return record.endswith(b"\\\n") and (len(record) - len(record[:-1].rstrip(b"\\"))) % 2 == 0


@cache
def _patterns(delimiter: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """Of a cell with the delimiter after it, and of an escape in CSV."""
    mark = re.escape(delimiter)
    bare = rf"((?:[^\\{mark}]++|\\.)*+){mark}"
    cell = rf"(?:(?!)()|){bare}" if delimiter == "\t" else rf'"((?:[^"\\]++|\\.|"")*+)"{mark}|(?!"){bare}'
    return re.compile(cell, re.DOTALL), re.compile(rf'\\([\\"\r\n{mark}])|(?<!\\)"(")')


def split_escaped(record: str, delimiter: str) -> list[str | None] | None:
    """None if text follows a closing quote, or a backslash ends the record."""
    if delimiter == "\t" and "\\" not in record:
        return [*record.split(delimiter)]
    next_cell, escape = _patterns(delimiter)
    cells: list[str | None] = []
    record, at = record + delimiter, 0
    while at < len(record):
        if (cell := next_cell.match(record, at)) is None:
            return None
        inner, bare = cell.groups()
        if bare == "\\N":
            cells.append(None)
        elif delimiter == "\t":
            cells.append(_ANY_ESCAPE.sub(lambda each: _CONTROLS.get(each[1], each[1]), bare))
        else:
            cells.append(escape.sub(r"\1\2", inner or bare or "") or inner)
        at = cell.end()
    return cells
