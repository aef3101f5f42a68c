"""A record's headers: their count, then each name and value after its size, in zigzag varints."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ingest.stream.source import Headers


@dataclass(frozen=True, eq=False)
class HeaderColumn:
    """The headers of many records, which are parsed only when they are iterated."""

    texts: Iterable[bytes | None]

    def __iter__(self) -> Iterator[Headers]:
        last, headers = None, _parsed(b"")
        for text in self.texts:
            if text != last:
                last, headers = text, _parsed(text or b"")
            yield headers


def _parsed(text: bytes) -> Headers:
    """Of two headers with one name, the last counts. A truncated one ends the list."""
    headers: dict[bytes, bytes] = {}
    count, at = _varint(text, 0)
    for _ in range(count):
        size, start = _varint(text, at)
        name = text[start : (at := start + max(size, 0))]
        size, start = _varint(text, at)
        if (at := start + max(size, 0)) > len(text):
            break
        if size >= 0:
            headers[name] = text[start:at]
        else:
            headers.pop(name, None)
    return headers


def _varint(text: bytes, at: int) -> tuple[int, int]:
    zigzag = shift = 0
    while at < len(text) and shift < 35:
        byte, at = text[at], at + 1
        zigzag |= (byte & 0x7F) << shift
        if byte < 0x80:
            return zigzag >> 1 ^ -(zigzag & 1), at
        shift += 7
    return 0, len(text) + 1
