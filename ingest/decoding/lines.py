"""JSON lines to a batch of events."""

import codecs
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ingest.decoding.objects import NO_TS, EventError, event_of
from ingest.decoding.values import MAX_LINE_BYTES, parse_json
from snapshots.events.batch import EventBatch, Int64s

__all__ = ["NO_TS", "BadLine", "Decoded", "decode_lines"]


class BadLine(NamedTuple):
    line: int  # From 0.
    raw: bytes  # Without its newline.
    cause: str


@dataclass(frozen=True, eq=False)
class Decoded:
    """Each line gave an event, or is bad, or is blank."""

    batch: EventBatch  # `ts` and `own_ts` are `NO_TS` where a line has no time.
    line: Int64s  # Each event's line, from 0, ascending.
    bad: list[BadLine]
    line_count: int  # The last line counts with or without its newline.


def decode_lines(data: bytes) -> Decoded:
    """Decode UTF-8 lines that end in LF or CRLF. No input raises an error, and any thread may call."""
    lines = data.removesuffix(b"\n").split(b"\n") if data else []
    return decode_one_by_one(enumerate(lines), len(lines))


def decode_one_by_one(numbered_lines: Iterable[tuple[int, bytes]], line_count: int) -> Decoded:
    """The slow way, which takes any line."""
    events, numbers, bad = [], [], []
    for number, raw in numbered_lines:
        # Files that were joined leave their byte-order marks at the start of any line.
        text = raw if len(raw) > MAX_LINE_BYTES else raw.removeprefix(codecs.BOM_UTF8).strip(b"\r")
        if len(text) <= MAX_LINE_BYTES and not text.strip():
            continue
        try:
            events.append(event_of(parse_json(text), NO_TS))
            numbers.append(number)
        except EventError as error:
            bad.append(BadLine(number, raw, error.cause))
    return Decoded(EventBatch.of(events), np.array(numbers, np.int64), bad, line_count)
