"""Whether a JSON file holds change records. Every command that reads a file asks, so this imports little."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from ingest.cdc.formats.detection import format_of
from ingest.decoding.errors import EventError
from ingest.decoding.values import parse_json
from ingest.files.formats import FileFormat
from ingest.text.errors import UnreadableError
from ingest.text.json_objects import json_objects

KCAT = "kcat"

_SAMPLE_SIZE = 20
# A page may be longer than the file's head. The SDK may put its own notes first.
_NEPTUNE_PAGE = re.compile(rb'[\s\[]*\{\s*("ResponseMetadata".{0,2000}?)?"lastEventId"', re.DOTALL)


def changes_in(head: bytes, format_: FileFormat) -> str | None:
    """The format of the records in a file that starts like this, or `KCAT`, or None if it has none."""
    if format_ not in (FileFormat.JSON_LINES, FileFormat.JSON, FileFormat.APOC):
        return None
    head = head.removeprefix(codecs.BOM_UTF8)
    if _NEPTUNE_PAGE.match(head):
        return "neptune"
    for message in islice(_messages(head, format_), _SAMPLE_SIZE):
        if isinstance(message, dict) and message.keys() == {"schema", "payload"}:
            message = message["payload"]
        if found := format_of(message, is_mapped=False):
            return None if found == "events" else found
        if isinstance(message, dict) and message.keys() >= {"topic", "partition", "offset", "key", "payload"}:
            return KCAT
    return None


def _messages(head: bytes, format_: FileFormat) -> Iterator[Any]:
    is_spread = format_ is not FileFormat.JSON_LINES
    texts = (text for _, text in json_objects(iter([head]))) if is_spread else head.split(b"\n", _SAMPLE_SIZE)
    with suppress(UnreadableError):  # The head may end anywhere.
        for text in texts:
            with suppress(EventError):
                yield parse_json(text)
