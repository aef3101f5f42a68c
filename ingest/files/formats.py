"""Telling a file's format from its start."""

import codecs
import re
from contextlib import suppress
from enum import Enum, auto
from itertools import islice

from ingest.decoding.errors import EventError
from ingest.decoding.values import parse_json
from ingest.graphs import apoc, apoc_csv, neo4j_csv, neptune_csv
from ingest.text.delimited import find_header
from ingest.text.errors import UnreadableError
from ingest.text.json_objects import json_objects


class FileFormat(Enum):
    JSON_LINES = auto()  # Also whatever may be a log with bad lines.
    JSON = auto()  # An array of objects, or indented ones.
    APOC = auto()
    APOC_CSV = auto()
    DOT = auto()
    GRAPHML = auto()
    NEO4J_CSV = auto()
    NEPTUNE_CSV = auto()
    CSV = auto()
    PARQUET = auto()
    WORKBOOK = auto()
    TEXT = auto()


PARQUET = b"PAR1"
EXPECTED = "expected an event log, DOT, GraphML, an export of APOC, or CSV for Neo4j or Neptune"

_UNPACK = "unpack it first, or use gzip or zstd"
_SIGNATURES = (
    (
        rb"PK\x03\x04",
        "this is a ZIP archive, or a spreadsheet other than .xlsx; unpack it, or save it as CSV",
    ),
    (
        rb"\xd0\xcf\x11\xe0",
        "this is an .xls workbook, or one with a password; save it as plain .xlsx or as CSV",
    ),
    (rb"ORC[\x00-\x1f]|ARROW1\x00", "this is an ORC or Arrow file; save it as Parquet"),
    (rb"BZh[1-9]1AY", f"this is compressed with bzip2; {_UNPACK}"),
    (rb"\xfd7zXZ\x00", f"this is compressed with xz; {_UNPACK}"),
    (rb"\x04\x22\x4d\x18", f"this is compressed with LZ4; {_UNPACK}"),
    (rb"\x1f\x8b|\x28\xb5\x2f\xfd", "this is compressed twice; unpack it once"),
    (rb".{257}ustar(\x00|  \x00)", "this is a tar archive; unpack it and name the folder"),
    (rb"Obj\x01", f"this is an Avro file; {EXPECTED}"),
)
_DOT = re.compile(
    rb"""(\s | (//|\#)[^\n]*+ | /\*.*?\*/)*+
    (strict\s++)? (di)?graph\b \s*+ ("[^"]*+" | [^\s{,;]*+) \s*+ (\{|/[/*])""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)
_XML = re.compile(rb"<[?!\w][^\n]*>|<\?xml|<!--|<graphml")
_ARRAY_OVER_LINES = re.compile(rb"\[[^\S\n]*+(\n\s*+\{|\{[^\n]*,[^\S\n]*+\n)|\[\s*+\]\s*+\Z")
_OBJECT_LINE = re.compile(rb"^[ \t]*\{.*\}[ \t\r]*$", re.MULTILINE)
_INDENTED = re.compile(rb'\{[^\S\n]*+\n\s*+"')
_TEXT_SHAPES = (
    (rb"\[\s*\{", FileFormat.JSON),
    (rb"(?!\{)([^\n]*+\n){0,20}?[^\n,;\t]*+[,;\t][^\n]*+\n\s*[^\n]*[,;\t]", FileFormat.CSV),
    (rb"[^{\n]*\n\s*[^{\s][^{]*\Z", FileFormat.TEXT),
)
_SAMPLE_OBJECTS = 5


def refuse_archives(head: bytes) -> None:
    for signature, cause in _SIGNATURES:
        if re.match(signature, head, re.DOTALL):
            raise UnreadableError(cause)


def format_of(head: bytes) -> FileFormat:
    """The format of a text that starts like this. Raises `UnreadableError` if it is none of ours."""
    text = _text_of(head)
    if text.startswith((b"{", b"[")) and _is_apoc(text):
        return FileFormat.APOC
    if _DOT.match(text):
        return FileFormat.DOT
    if _XML.match(text):
        return FileFormat.GRAPHML
    if _ARRAY_OVER_LINES.match(text) or _INDENTED.match(text):
        return FileFormat.JSON
    if not text.startswith((b"{", b"[{")):
        if find_header(text, apoc_csv.is_header):
            return FileFormat.APOC_CSV
        if find_header(text, neptune_csv.is_header):
            return FileFormat.NEPTUNE_CSV
        if find_header(text, neo4j_csv.is_header):
            return FileFormat.NEO4J_CSV
    if _OBJECT_LINE.search(text):
        return FileFormat.JSON_LINES
    if b"\0" in text and not text.startswith(b"{"):
        raise UnreadableError(f"this is a binary file; {EXPECTED}")
    return next((format_ for shape, format_ in _TEXT_SHAPES if re.match(shape, text)), FileFormat.JSON_LINES)


def starts_like_json(head: bytes) -> bool:
    return _text_of(head).startswith(b"{")


def _is_apoc(text: bytes) -> bool:
    if apoc.WRAPPER.match(text):
        return True
    sample = []
    with suppress(UnreadableError, EventError):  # The head may end anywhere.
        for _, raw in islice(json_objects(iter([text])), _SAMPLE_OBJECTS):
            sample.append(parse_json(raw))
    return apoc.is_export(sample)


def _text_of(head: bytes) -> bytes:
    return head.removeprefix(codecs.BOM_UTF8).lstrip()
