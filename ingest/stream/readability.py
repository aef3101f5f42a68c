"""Which topics, or tables within one, have mostly given dead letters or duplicates of late."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import msgspec

from ingest.stream.outcomes import Outcomes
from ingest.stream.source import Records

_Stream = tuple[str, bool]  # A name, and whether it is a table's.

_MOST_RECORDS = 20
_FEWEST_RECORDS = 3  # So that one stray record on a quiet topic is no alarm.
_RECENT_MS = 60_000


class Unreadable(msgspec.Struct, frozen=True):
    name: str
    is_table: bool  # Or else it is a topic.
    reason: str | None  # Of a dead letter. None if the records are duplicates.


class _Record(NamedTuple):
    read_ms: int
    is_lost: bool
    reason: str | None


class Readability:
    """It judges a topic by its last minute, but by 3 to 20 records.

    Duplicates count only within that minute: a connector that restarts sends some, and may then be quiet.
    """

    def __init__(self, stored: Iterable[Unreadable], topics_read: Collection[str]) -> None:
        self.unreadable = {(each.name, each.is_table): each for each in stored}
        self._recent: dict[_Stream, deque[_Record]] = defaultdict(lambda: deque(maxlen=_MOST_RECORDS))
        self._has_past = bool(topics_read)
        for stream in {*self.unreadable, *((topic, False) for topic in topics_read)}:
            self._resume(stream)

    def note_poll(self, polled: Sequence[Records], outcomes: Outcomes, now_ms: int) -> None:
        sound, lost = _Record(now_ms, False, None), outcomes.lost()
        for records in polled:
            topic, number, _ = records.partition
            keys = [(topic, number, offset) for offset in records.offsets[-_MOST_RECORDS:]]
            self._recent[topic, False] += [
                _Record(now_ms, True, lost[key]) if key in lost else sound for key in keys
            ]
        for table, reasons in outcomes.by_table.items():
            if self._has_past and (table, True) not in self._recent:
                self._resume((table, True))
            self._recent[table, True] += [
                _Record(now_ms, bool(each), each) for each in reasons[-_MOST_RECORDS:]
            ]
        suspects = [
            *((topic, False) for topic, _, _ in lost),
            *((table, True) for table in outcomes.by_table),
        ]
        for stream in {*self.unreadable, *(suspects if lost else ())}:
            self._judge(stream, now_ms)

    def _resume(self, stream: _Stream) -> None:
        """Its records before this start are taken to have been as its stored state says."""
        found = self.unreadable.get(stream)
        before = _Record(-_RECENT_MS, found is not None, found.reason if found else None)
        self._recent[stream] += [before] * _FEWEST_RECORDS

    def _judge(self, stream: _Stream, now_ms: int) -> None:
        last = [*self._recent[stream]]
        count = max(sum(now_ms - each.read_ms < _RECENT_MS for each in last), _FEWEST_RECORDS)
        last = last[-count:]
        lost = [each for each in last if each.is_lost and (each.reason or now_ms - each.read_ms < _RECENT_MS)]
        if stream not in self.unreadable:
            if 2 * len(lost) > len(last) and len(lost) >= min(len(last), _FEWEST_RECORDS):
                self.unreadable[stream] = Unreadable(*stream, lost[-1].reason)
        elif 3 * len(lost) <= len(last) or (count == _FEWEST_RECORDS and not last[-1].is_lost):
            del self.unreadable[stream]  # At a lower share than began it, or it would come and go.
