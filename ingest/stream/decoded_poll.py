"""The records of one poll, decoded together, with the way back from each event to its record."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, groupby

import msgspec
import numpy as np
from numpy.typing import NDArray

from ingest.decoding.lines import NO_TS, decode_lines
from ingest.stream.outcomes import RecordKey
from ingest.stream.source import Records
from snapshots.events.batch import Int64s, offsets
from snapshots.events.event import TIME_LIMIT
from snapshots.store.records import DeadLetter, DeadLetterKind

_NEWLINE = ord("\n")


class DecodedPoll:
    """`events` keeps the order of the records. Event `e` is from `partitions[origin[e]]`."""

    def __init__(self, polled: Sequence[Records]) -> None:
        self.partitions = [records.partition for records in polled]
        self._origin = np.repeat(np.arange(len(polled)), [len(records.values) for records in polled])
        self._offsets = np.fromiter(chain.from_iterable(records.offsets for records in polled), np.int64)
        self._timestamps = np.fromiter(chain.from_iterable(each.timestamps for each in polled), np.int64)
        self._values = list(chain.from_iterable(records.values for records in polled))
        self.tombstones = self._values.count(None)

        texts = [value or b"" for value in self._values]
        self._decode(texts)
        if spread := [record for record in self._records_with_bad_lines() if _is_spread(texts[record])]:
            for record in spread:
                texts[record] = texts[record].replace(b"\n", b" ")
            self._decode(texts)

        batch = self._decoded.batch
        self._record = self._records_at(self._decoded.line)
        ts = np.where(batch.ts == NO_TS, self._timestamps[self._record].clip(min=-TIME_LIMIT), batch.ts)
        self.events = replace(batch, ts=ts, own_ts=ts)
        self.origin: Int64s = self._origin[self._record]

    def bad(self) -> list[DeadLetter]:
        """The dead letters for bad lines. A record with no event at all is one letter: it may be binary."""
        letters = []
        with_events = set(self._record.tolist()) if self._decoded.bad else set()
        for record, lines in groupby(self._decoded.bad, lambda bad: self._record_at(bad.line)):
            if record in with_events:
                letters += [self._letter("bad", bad.cause, bad.line, bad.raw) for bad in lines]
            else:
                first = next(lines)
                letters.append(self._letter("bad", first.cause, first.line, self._values[record] or b""))
        return letters

    def records_among(self, letters: Sequence[DeadLetter], events: NDArray[np.bool_]) -> set[RecordKey]:
        """The records of these letters that hold one of these events too."""
        records = np.unique(self._record[events])
        records = records[np.isin(self._offsets[records], [letter.offset for letter in letters])]
        places = zip(self._origin[records].tolist(), self._offsets[records].tolist(), strict=True)
        return {(self.partitions[origin].topic, self.partitions[origin].number, at) for origin, at in places}

    def dead_letter(self, event: int, kind: DeadLetterKind, reason: str) -> DeadLetter:
        line = int(self._decoded.line[event])
        start = self._line_stops[line - 1] + 1 if line else 0
        return self._letter(kind, reason, line, self._text[start : self._line_stops[line]])

    def _decode(self, texts: list[bytes]) -> None:
        self._text = b"\n".join([*texts, b""])
        self._decoded = decode_lines(self._text)
        self._line_stops = np.flatnonzero(np.frombuffer(self._text, np.uint8) == _NEWLINE)
        record_starts = offsets(np.fromiter(map(len, texts), np.int64) + 1)[:-1]
        self._first_lines = np.searchsorted(self._line_stops, record_starts)

    def _records_at(self, lines: Int64s) -> Int64s:
        return np.searchsorted(self._first_lines, lines, "right") - 1

    def _record_at(self, line: int) -> int:
        return int(self._first_lines.searchsorted(line, "right")) - 1

    def _records_with_bad_lines(self) -> set[int]:
        return {self._record_at(bad.line) for bad in self._decoded.bad}

    def _letter(self, kind: DeadLetterKind, reason: str, line: int, raw: bytes) -> DeadLetter:
        record = self._record_at(line)
        partition = self.partitions[self._origin[record]]
        return DeadLetter(
            kind=kind,
            reason=reason,
            topic=partition.topic,
            partition=partition.number,
            offset=int(self._offsets[record]),
            line=line - int(self._first_lines[record]) + 1,
            timestamp=int(self._timestamps[record]),
            raw=raw,
        )


def _is_spread(value: bytes) -> bool:
    """Whether this is one JSON value printed over several lines."""
    if b"\n" not in value.strip():
        return False
    try:
        msgspec.json.decode(value, type=msgspec.Raw)
    except (ValueError, RecursionError):
        return False
    return True
