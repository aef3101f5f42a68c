"""Warnings of fields that look like an event's own under another name.

Unknown fields are ignored, so a log that says "properties" would be read without any, and in silence.
"""

import codecs
from collections.abc import Callable, Iterator

from ingest.decoding.errors import EventError, printable
from ingest.decoding.values import parse_json
from ingest.text.notes import warn

_SAMPLE_BYTES, _SAMPLE_LINES = 1 << 14, 20
_OF_ANY = {
    **dict.fromkeys(("ts", "time", "timestamp", "@timestamp"), "ts"),
    **dict.fromkeys(("props", "prop", "properties", "attributes", "attrs"), "props"),
}
_OF_NODE = _OF_ANY | dict.fromkeys(("label", "labels"), "labels")


class MisnamedFields:
    """Looks at the first lines of each file, and warns once of each name."""

    def __init__(self) -> None:
        self._warned: set[str] = set()

    def watch(
        self, file: str, blocks: Iterator[bytes], line_in_file: Callable[[int], int]
    ) -> Iterator[bytes]:
        """The same blocks."""
        for index, block in enumerate(blocks):
            if index == 0:
                self._look_at(file, block[:_SAMPLE_BYTES].removeprefix(codecs.BOM_UTF8), line_in_file)
            yield block

    def _look_at(self, file: str, head: bytes, line_in_file: Callable[[int], int]) -> None:
        for number, line in enumerate(head.split(b"\n")[:_SAMPLE_LINES], 1):
            for name, meant in _misnamed(line):
                if name not in self._warned:
                    self._warned.add(name)
                    place = f"{printable(file, len(file))}:{line_in_file(number)}"
                    warn(f'{place}: the field "{name}" is ignored. Did you mean "{meant}"?')


def _misnamed(line: bytes) -> list[tuple[str, str]]:
    try:
        event = parse_json(line)
    except EventError:
        return []
    if not isinstance(event, dict) or "op" not in event:
        return []
    meanings = _OF_NODE if event.get("type") == "node" else _OF_ANY
    return [(name, meant) for name in event if (meant := meanings.get(name.lower())) and meant not in event]
