"""JSON lines to a batch of events.

`scan` reads the ordinary lines without the GIL, and `decode_rest` gives its verdict on all others.
"""

import codecs
import io
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ingest.decoding.objects import NO_TS, EventError, event_of
from ingest.decoding.scanner.events import Scanner, scan_lines
from ingest.decoding.values import MAX_LINE_BYTES, parse_json
from snapshots.events.batch import EventBatch, Int64s

__all__ = ["NO_TS", "BadLine", "Decoded", "Scanned", "decode_lines", "decode_rest", "scan", "warm_up"]

_LARGEST_KEPT_BUFFER = 4 << 20

# Python decodes this much in less time than the scanner takes to load, let alone to compile.
_WORTH_SCANNING_BYTES = 256 << 10
_bytes_seen = 0


class _PerThread(threading.local):
    def __init__(self) -> None:
        self.scanner = Scanner()


_this_thread = _PerThread()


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


@dataclass(frozen=True, eq=False)
class Scanned:
    """Like `Decoded`, with some lines still to be read."""

    batch: EventBatch
    line: Int64s
    rest: Iterable[tuple[int, bytes]]  # Numbers and texts, which can be gone through once.
    line_count: int


def decode_lines(data: bytes) -> Decoded:
    """Decode UTF-8 lines that end in LF or CRLF. No input raises an error, and any thread may call."""
    return decode_rest(scan(data))


def warm_up() -> None:
    """Load or compile the kernels now, so that a stream never pauses for them."""
    global _bytes_seen
    scan_natively(b"").batch.take(np.empty(0, np.int64))
    _bytes_seen += _WORTH_SCANNING_BYTES


def scan(data: bytes) -> Scanned:
    """Read the ordinary lines, once this process has seen enough input for the scanner to pay."""
    global _bytes_seen
    _bytes_seen += len(data)
    return scan_natively(data) if _bytes_seen >= _WORTH_SCANNING_BYTES else scan_nothing(data)


def scan_natively(data: bytes) -> Scanned:
    scanner = _this_thread.scanner
    scanner.data.borrow(np.frombuffer(data, np.uint8))
    line_count = scan_lines(scanner)
    rest = ((int(line), data[start:stop]) for line, start, stop in scanner.refused.array().copy())
    scanned = Scanned(EventBatch.copy_of(scanner.events), scanner.line.array().copy(), rest, line_count)
    if len(data) > _LARGEST_KEPT_BUFFER:
        scanner.release()
    return scanned


def scan_nothing(data: bytes) -> Scanned:
    lines = [line.removesuffix(b"\n") for line in io.BytesIO(data)]
    return Scanned(EventBatch.of([]), np.empty(0, np.int64), enumerate(lines), len(lines))


def decode_rest(scanned: Scanned, on_bad: Callable[[BadLine], None] | None = None) -> Decoded:
    """The slow way, which takes any line. With `on_bad`, bad lines go there at once and are not kept."""
    events, numbers = [], []
    bad: list[BadLine] = []
    for number, raw in scanned.rest:
        # Files that were joined leave their byte-order marks at the start of any line.
        text = raw if len(raw) > MAX_LINE_BYTES else raw.removeprefix(codecs.BOM_UTF8).strip(b"\r")
        if len(text) <= MAX_LINE_BYTES and not text.strip():
            continue
        try:
            events.append(event_of(parse_json(text), NO_TS))
            numbers.append(number)
        except EventError as error:
            (on_bad or bad.append)(BadLine(number, raw, error.cause))
    if not events:
        return Decoded(scanned.batch, scanned.line, bad, scanned.line_count)
    batch, line = EventBatch.of(events), np.append(scanned.line, numbers)
    if len(scanned.batch):
        order = np.argsort(line, kind="stable")
        batch, line = EventBatch.concat([scanned.batch, batch]).take(order), line[order]
    return Decoded(batch, line, bad, scanned.line_count)
