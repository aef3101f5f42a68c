"""The graph has no infinite numbers, so readers drop them. A rule with a limit would miss them."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from ingest.decoding.errors import quoted
from ingest.text.errors import shown
from ingest.text.notes import warn
from ingest.text.utf8 import Chunks

_STRING_OR_INFINITY = re.compile(rb'("(?:[^"\\\n]++|\\.)*+")(\s*+:)?|[:,\[]?\s*+-?(Infinity)')
_MOST_NAMES = 20


class Infinities:
    """Counts those of one file, by property."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._counts: Counter[str] = Counter()

    def add(self, name: str, count: int = 1) -> None:
        self._counts[name] += count

    def add_if_infinite(self, name: str, text: str, count: int = 1) -> None:
        """For text that a parser has read as no value."""
        with suppress(ValueError):
            if math.isinf(float(text.replace(",", "."))):
                self.add(name, count)

    def watch_json(self, chunks: Chunks) -> Iterator[bytes]:
        """The same chunks."""
        for chunk in chunks:
            self.add_json(chunk)
            yield chunk
        self.tell()

    def add_json(self, text: bytes) -> None:
        """It counts the bare word that Python's `json` writes."""
        end = 0
        while (at := text.find(b"Infinity", end)) >= 0:
            start = text.rfind(b"\n", 0, at) + 1
            end = text.find(b"\n", at) % (len(text) + 1)
            self._count_in(text[start:end])

    def _count_in(self, line: bytes) -> None:
        name = ""
        for text, colon, infinity in _STRING_OR_INFINITY.findall(line):
            if infinity:
                self.add(name)
            elif colon:
                with suppress(ValueError):
                    name = json.loads(text)

    def tell(self) -> None:
        for name, count in (+self._counts).most_common(_MOST_NAMES):
            subject = f"{shown(self._file)}: {quoted(name) if name else 'an item of a list'}"
            warn(f"{subject} is infinite, which is read as no value. Such values: {count}.")
        self._counts.clear()
