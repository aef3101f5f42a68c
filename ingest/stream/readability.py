"""Which topics have mostly given dead letters or duplicates of late."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import msgspec

from ingest.stream.source import Records

RecordKey = tuple[str, int, int]  # A topic, a partition and an offset.

_MOST_RECORDS = 20
_FEWEST_RECORDS = 3  # So that one stray record on a quiet topic is no alarm.
_RECENT_MS = 60_000


class Unreadable(msgspec.Struct, frozen=True):
    topic: str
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
        self.unreadable = {each.topic: each for each in stored}
        self._recent: dict[str, deque[_Record]] = defaultdict(lambda: deque(maxlen=_MOST_RECORDS))
        for topic in topics_read:
            found = self.unreadable.get(topic)
            before = _Record(-_RECENT_MS, found is not None, found.reason if found else None)
            self._recent[topic] += [before] * _FEWEST_RECORDS

    def note_poll(self, polled: Sequence[Records], lost: Mapping[RecordKey, str | None], now_ms: int) -> None:
        """`lost` has the records that gave no event, each with its dead letter's reason or None."""
        sound = _Record(now_ms, False, None)
        for records in polled:
            topic, number, _ = records.partition
            keys = [(topic, number, offset) for offset in records.offsets[-_MOST_RECORDS:]]
            self._recent[topic] += [
                _Record(now_ms, True, lost[key]) if key in lost else sound for key in keys
            ]
        for topic in {*self.unreadable, *(topic for topic, _, _ in lost)}:
            self._judge(topic, now_ms)

    def _judge(self, topic: str, now_ms: int) -> None:
        last = [*self._recent[topic]]
        count = max(sum(now_ms - each.read_ms < _RECENT_MS for each in last), _FEWEST_RECORDS)
        last = last[-count:]
        lost = [each for each in last if each.is_lost and (each.reason or now_ms - each.read_ms < _RECENT_MS)]
        if topic not in self.unreadable:
            if 2 * len(lost) > len(last) and len(lost) >= min(len(last), _FEWEST_RECORDS):
                self.unreadable[topic] = Unreadable(topic, lost[-1].reason)
        elif 3 * len(lost) <= len(last) or (count == _FEWEST_RECORDS and not last[-1].is_lost):
            del self.unreadable[topic]  # At a lower share than began it, or it would come and go.
