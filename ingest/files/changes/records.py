"""A file's records: a topic's values, as the console consumer prints them, or the output of `kcat -J`."""

import codecs
from collections.abc import Callable, Iterator
from itertools import groupby, islice
from typing import Any, NamedTuple

import msgspec

from ingest.cdc.wire.framing import typed
from ingest.decoding.errors import EventError
from ingest.files.formats import FileFormat
from ingest.files.inputs import Opened
from ingest.stream.source import Headers, Partition, Records
from ingest.text.errors import BadRecord
from ingest.text.json_objects import json_objects
from ingest.text.utf8 import Chunks, line_blocks

_RECORDS_AT_ONCE = 4096


class _Printed(msgspec.Struct):
    topic: str
    partition: int
    payload: Any
    ts: int = 0
    key: Any = None
    headers: list[str | None] | dict[str, list[str | None]] = []


class _Record(NamedTuple):
    partition: Partition
    line: int
    ts: int
    value: bytes | None
    key: bytes | None
    headers: Headers


_PRINTED = msgspec.json.Decoder(_Printed)


def records_in(opened: Opened, topic: str | None, on_bad: Callable[[BadRecord], None]) -> Iterator[Records]:
    """Lines stand for offsets. Without `topic` the file is kcat's, whose records name theirs."""
    is_spread = opened.format is not FileFormat.JSON_LINES
    texts = json_objects(opened.chunks) if is_spread else _lines(opened.chunks)
    records = _printed(texts, on_bad) if topic is None else _values(texts, Partition(topic, 0))
    for partition, run in groupby(records, lambda record: record.partition):
        while some := list(islice(run, _RECORDS_AT_ONCE)):
            _, lines, times, values, keys, headers = zip(*some, strict=True)
            yield Records(partition, lines, times, values, keys, headers)


def _lines(chunks: Chunks) -> Iterator[tuple[int, bytes]]:
    lines = (line for block in line_blocks(chunks) for line in block.removesuffix(b"\n").split(b"\n"))
    for number, line in enumerate(lines, 1):
        if text := line.removeprefix(codecs.BOM_UTF8).strip():
            yield number, text


def _values(texts: Iterator[tuple[int, bytes]], partition: Partition) -> Iterator[_Record]:
    return (_Record(partition, line, 0, None if text == b"null" else text, None, {}) for line, text in texts)


def _printed(texts: Iterator[tuple[int, bytes]], on_bad: Callable[[BadRecord], None]) -> Iterator[_Record]:
    for line, text in texts:
        try:
            printed = typed(_PRINTED, text, "a record as kcat -J prints it")
            partition = Partition(printed.topic, printed.partition)
            yield _Record(
                partition, line, printed.ts, _bytes(printed.payload), _bytes(printed.key), _headers(printed)
            )
        except EventError as error:
            on_bad(BadRecord(line, error.cause, text))


def _bytes(part: Any) -> bytes | None:
    if isinstance(part, str):
        return part.encode(errors="replace")
    if part is not None:
        raise EventError("kcat has decoded this from Avro, without its types: read the topic with `run`")
    return None


def _headers(printed: _Printed) -> Headers:
    listed = printed.headers
    if isinstance(listed, dict):
        listed = [part for name, values in listed.items() for value in values for part in (name, value)]
    parts = list(map(_bytes, listed))
    return {name: value for name, value in zip(parts[::2], parts[1::2], strict=False) if name and value}
