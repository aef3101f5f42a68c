"""What Kafka's console consumers print with `print.key` and the like: fields before each value."""

import codecs
import json
import re
from contextlib import suppress
from typing import Any

from ingest.cdc.formats.detection import format_of
from ingest.decoding.errors import EventError
from ingest.decoding.values import parse_json
from ingest.text.utf8 import Chunks, line_blocks

_LINE = re.compile(
    rb"""(?: (?: (?:Create|LogAppend)Time:(?P<ts>-?\d{1,18}) | NO_TIMESTAMP ) \t )?
    (?: Partition:(?P<partition>\d{1,9}) \t )? (?: Offset:\d+ \t )?
    (?: (?P<headers> [^\t]*+ ) \t (?=[^\t]*+\t) )? (?: (?P<key> [^\t]*+ ) \t )?
    (?P<value> \{.*\} | null ) \r?""",
    re.VERBOSE,
)
_LAST_WORDS = re.compile(rb"Processed a total of \d+ messages\s*")
_SAMPLE_LINES = 20


def without_prefixes(head: bytes, chunks: Chunks, topic: str) -> Chunks | None:
    """Line for line as a log, or change records as `kcat -J` prints them. None for any other text."""
    for line in head.removeprefix(codecs.BOM_UTF8).split(b"\n")[:_SAMPLE_LINES]:
        if b"\t" not in line or (fields := _LINE.fullmatch(line)) is None or not fields.start("value"):
            return None
        if fields["value"] != b"null":
            format_ = _format_of(fields)
            return None if format_ is None else _rewritten(chunks, None if format_ == "events" else topic)
    return None


def _format_of(fields: re.Match[bytes]) -> str | None:
    """A table without a header may end in a column of JSON too, so a key alone does not settle it."""
    with suppress(EventError):
        value = parse_json(fields["value"])
        value = value["payload"] if value.keys() == {"schema", "payload"} else value
        is_sure = fields["ts"] or fields["partition"] or (fields["key"] or b"").startswith((b"{", b"Struct{"))
        return format_of(value, is_mapped=bool(is_sure))
    return None


def _rewritten(chunks: Chunks, topic: str | None) -> Chunks:
    for block in line_blocks(chunks):
        lines = block.removeprefix(codecs.BOM_UTF8).split(b"\n")
        yield b"\n".join(_record(line, topic) for line in lines)


def _record(line: bytes, topic: str | None) -> bytes:
    if (fields := _LINE.fullmatch(line)) is None:
        return b"" if _LAST_WORDS.fullmatch(line) else line
    value = fields["value"]
    if topic is None:
        if value == b"null":
            return b""
        # An event without a time has that of its record. Of a repeated field the last counts.
        lacks_time = fields["ts"] and not value.startswith((b'{"ts"', b"{}"))
        return b'{"ts":%b,%b' % (fields["ts"], value[1:]) if lacks_time else value
    try:
        headers, key, payload = (
            None if each in (None, b"null") else each.decode()
            for each in fields.group("headers", "key", "value")
        )
    except UnicodeDecodeError:
        return line
    pairs = (each.partition(":") for each in (headers or "").split(","))
    record: dict[str, Any] = {"topic": topic, "partition": int(fields["partition"] or 0), "offset": 0}
    record |= {"ts": max(0, int(fields["ts"] or 0)), "key": key, "payload": payload}
    record["headers"] = [part for name, colon, text in pairs if colon for part in (name, text)]
    return json.dumps(record).encode()
