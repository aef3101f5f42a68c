"""Whether a stream's producers are alive, by their heartbeats and by how long a silence is normal.

All waiting is measured in the watermark's connected time, so a broker's outage is no silence.
"""

import re
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median_low

import msgspec

from ingest.stream.frontier import NEVER
from ingest.stream.settings import Ordering
from ingest.stream.source import Partition, Poll, Records

HEARTBEATS = "__debezium-heartbeat"
ALL_TOPICS = ""

_MISSED_HEARTBEATS = 3
_LEAST_LIMIT_MS = 10_000
_FIRST_LIMIT_MS = 120_000  # Until two heartbeats have shown their interval.
_KEPT_HEARTBEATS = 10
_OWN_TIME = re.compile(rb'"ts_ms":\s*(\d{1,18})\b')


class Silence(msgspec.Struct, frozen=True):
    topic: str  # Or `ALL_TOPICS`.
    limit_ms: int
    last_ts: int | None  # The timestamp of its last record.


@dataclass
class _Feed:
    """Topics on which any record is a sign of life."""

    topics: Collection[str]
    given_limit_ms: int | None
    heard_ms: int
    last_ts: int | None = None
    beats: deque[int] = field(default_factory=lambda: deque(maxlen=_KEPT_HEARTBEATS))
    # Of the heartbeats since the last event: when the first came, and when each came with its timestamp.
    quiet_since_ms: int | None = None
    unripe: deque[tuple[int, int]] = field(default_factory=deque)
    vouched: int = NEVER

    @property
    def limit_ms(self) -> int:
        if self.given_limit_ms is not None:
            return self.given_limit_ms
        if not (gaps := [later - earlier for earlier, later in pairwise(self.beats)]):
            return _FIRST_LIMIT_MS
        return max(_MISSED_HEARTBEATS * max(median_low(gaps), min(gaps[-2:])), _LEAST_LIMIT_MS)

    def forget_heartbeats(self) -> None:
        self.quiet_since_ms, self.vouched = None, NEVER
        self.unripe.clear()


class Liveness:
    def __init__(self, ordering: Ordering, stored: Collection[Silence]) -> None:
        self._ordering = ordering
        self.silences = {each.topic: each for each in stored}  # A restart does not end one.
        self._topics: set[str] = set()
        self._feeds: dict[str, _Feed] = {}
        self._beating: list[_Feed] = []

    @property
    def heartbeat_limit_ms(self) -> int | None:
        """None if the stream has no heartbeats."""
        return max((feed.limit_ms for feed in self._beating), default=None)

    @property
    def has_limits(self) -> bool:
        return bool(self._feeds)

    def silent_topics(self) -> set[str]:
        return {topic for name, feed in self._feeds.items() if name in self.silences for topic in feed.topics}

    def note_poll(self, poll: Poll, with_backlog: Collection[Partition], connected_ms: int) -> None:
        if poll.positions and (topics := {each.topic for each in poll.positions}) != self._topics:
            self._make_feeds(topics, connected_ms)
        for name, feed in self._feeds.items():
            for records in poll.records:
                if records.partition.topic in feed.topics:
                    feed.heard_ms, feed.last_ts = connected_ms, int(records.timestamps[-1])
                    self.silences.pop(name, None)
                if records.partition.topic == name and name.startswith(HEARTBEATS):
                    for ts in _heartbeat_times(records):
                        _note_heartbeat(feed, ts, connected_ms)
            if any(each.topic in feed.topics for each in with_backlog):
                feed.heard_ms = connected_ms
            elif connected_ms - feed.heard_ms > feed.limit_ms and name not in self.silences:
                self.silences[name] = Silence(name, feed.limit_ms, feed.last_ts)

    def note_events(self) -> None:
        for feed in self._beating:
            feed.forget_heartbeats()

    def vouched_time(self, connected_ms: int, start: int) -> int:
        """The time that the heartbeats of all connectors show to have passed without an event since `start`.

        A connector that returns from an outage sends a heartbeat before the changes that it has missed. So
        the clock follows a heartbeat a lateness later, and leaps only when they have come for a whole limit.
        """
        for feed in self._beating:
            while feed.unripe and feed.quiet_since_ms is not None:
                heard_ms, ts = feed.unripe[0]
                is_leap = ts - max(feed.vouched, start) > feed.limit_ms
                is_steady = connected_ms - feed.quiet_since_ms >= feed.limit_ms
                if connected_ms - heard_ms < self._ordering.lateness_ms or (is_leap and not is_steady):
                    break
                feed.vouched = max(feed.vouched, feed.unripe.popleft()[1])
        return min(feed.vouched for feed in self._beating)

    def _make_feeds(self, topics: set[str], connected_ms: int) -> None:
        wanted = _feeds_among(topics, self._ordering.max_silence_ms, self._ordering.topic_silences_ms)
        self._topics, known = topics, self._feeds
        self._feeds = {
            name: known.get(name) or _Feed((), limit, connected_ms) for name, (_, limit) in wanted.items()
        }
        for name, feed in self._feeds.items():
            feed.topics = wanted[name][0]
        self._beating = [feed for name, feed in self._feeds.items() if name.startswith(HEARTBEATS)]
        self.silences = {
            name: each
            for name, each in self.silences.items()
            if name in wanted and wanted[name][1] in (None, each.limit_ms)
        }


def _heartbeat_times(records: Records) -> Iterator[int]:
    """The connector's own, if it is written as JSON."""
    last = slice(-_KEPT_HEARTBEATS, None)
    for ts, value in zip(records.timestamps[last], records.values[last], strict=True):
        yield int(found[1]) if (found := _OWN_TIME.search(value or b"")) else int(ts)


def _note_heartbeat(feed: _Feed, ts: int, connected_ms: int) -> None:
    if feed.beats and ts - feed.beats[-1] > feed.limit_ms:
        feed.forget_heartbeats()
    if feed.quiet_since_ms is None:
        feed.quiet_since_ms = connected_ms
    feed.beats.append(ts)
    feed.unripe.append((connected_ms, ts))


def _feeds_among(
    topics: set[str], limit_ms: int | None, limits_ms: Mapping[str, int]
) -> dict[str, tuple[set[str], int | None]]:
    """A connector sends no heartbeats during a snapshot, so its other topics count for it too."""
    feeds: dict[str, tuple[set[str], int | None]] = {
        topic: ({topic}, limit) for topic, limit in limits_ms.items()
    }
    beating = {topic for topic in topics if topic.startswith(HEARTBEATS)}
    for name in beating:
        own = {topic for topic in topics if topic.startswith(name.removeprefix(f"{HEARTBEATS}.") + ".")}
        feeds[name] = {name, *(own or topics - beating)}, limits_ms.get(name, limit_ms)
    if limit_ms is not None and not beating:
        feeds[ALL_TOPICS] = topics, limit_ms
    return feeds
