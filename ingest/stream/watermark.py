"""The watermark: the event time up to which no more events are expected. docs/running.md has the rules.

Waiting is measured in *connected* time: real time that passes only while the source keeps confirming the
partitions' end offsets. So neither an outage nor a stalled process is taken for an idle stream.
"""

from collections import deque
from collections.abc import Mapping

from ingest.stream.source import Partition, Poll
from snapshots.events.event import TIME_LIMIT

NEVER = -(2**62)  # Before all times, with room to subtract a lateness.
_LONGEST_GAP_MS = 2_000
_IDLE_STEP_MS = 250  # Each advance of an idle stream's watermark costs a synced write.


class WatermarkGenerator:
    def __init__(self, lateness_ms: int, *, runs_when_idle: bool, newest: int) -> None:
        self._lateness, self._runs_when_idle = lateness_ms, runs_when_idle
        self._newest = newest  # The latest time at which an event takes effect.
        self._reached: dict[Partition, int] = {}  # The greatest `ts` read from each partition.
        self._positions: Mapping[Partition, int] = {}
        self._ends: Mapping[Partition, int] = {}
        self._connected_ms = 0
        self._reset()

    def _reset(self) -> None:
        self._confirmed_ms: int | None = None
        self._has_news = True  # Events since the last confirmation. After an outage, all are new again.
        self._recent: deque[tuple[int, int]] = deque()  # Connected time, and `_newest` then.
        self._settled = NEVER  # `_newest` as it was one lateness of connected time ago.
        self._idle_since: tuple[int, int] | None = None  # Connected time, and the event time then.

    def note_events(self, reached: Mapping[Partition, int], newest: int) -> None:
        for partition, ts in reached.items():
            self._reached[partition] = max(ts, self._reached.get(partition, NEVER))
        self._newest = max(self._newest, newest)
        self._has_news, self._idle_since = True, None

    def note_poll(self, poll: Poll, sealed: int) -> None:
        """Call after `note_events` for the poll's events."""
        self._positions = poll.positions or self._positions
        if poll.problem is not None:
            self._reset()
        elif poll.ends is not None:
            self._ends = poll.ends
            self._confirm(poll.confirmed_ms, sealed)

    def _confirm(self, now_ms: int, sealed: int) -> None:
        if self._confirmed_ms is not None:
            self._connected_ms += min(now_ms - self._confirmed_ms, _LONGEST_GAP_MS)
        self._confirmed_ms = now_ms
        if self._has_news:
            self._recent.append((self._connected_ms, self._newest))
        while self._recent and self._recent[0][0] + self._lateness <= self._connected_ms:
            _, self._settled = self._recent.popleft()
        is_silent = not (self._has_news or self._recent or self._with_backlog())
        if is_silent and self._idle_since is None and (start := max(self._newest, sealed)) != NEVER:
            self._idle_since = self._connected_ms, start
        self._has_news = False

    def watermark(self) -> int:
        """The latest time that may be sealed now. It is below `-TIME_LIMIT` if there is none."""
        if self._confirmed_ms is None:
            return NEVER
        with_backlog = self._with_backlog()
        if self._idle_since is not None and not with_backlog:
            connected_ms, ts = self._idle_since
            steps = (self._connected_ms - connected_ms) // _IDLE_STEP_MS if self._runs_when_idle else 0
            return min(ts + steps * _IDLE_STEP_MS, TIME_LIMIT)
        first_open = self._newest - self._lateness
        for partition in self._positions:
            expected = self._reached.get(partition, NEVER) - self._lateness
            # When an old log is sent, event time races ahead of writes that are still under way to
            # this partition. So one that is caught up still holds the watermark for a lateness.
            first_open = min(
                first_open, expected if partition in with_backlog else max(expected, self._settled)
            )
        return first_open - 1

    @property
    def connected_ms(self) -> int:
        return self._connected_ms

    @property
    def is_connected(self) -> bool:
        return self._confirmed_ms is not None

    def has_waited(self, since_ms: int) -> bool:
        """Whether the allowed lateness has passed in connected time, and all partitions are caught up."""
        return (
            self.is_connected and self._connected_ms - since_ms >= self._lateness and not self._with_backlog()
        )

    def read_up_to(self) -> int:
        """No unread record is expected to be older than this."""
        if not self.is_connected:
            return NEVER
        return min((self._reached.get(each, NEVER) for each in self._with_backlog()), default=-NEVER)

    def ahead(self) -> set[Partition]:
        """The partitions that can be paused without holding the watermark back."""
        reached = {partition: self._reached.get(partition, NEVER) for partition in self._with_backlog()}
        slowest = min(reached.values(), default=NEVER)
        return {partition for partition, ts in reached.items() if ts > slowest}

    def lag(self) -> dict[Partition, int]:
        return {
            partition: max(self._ends[partition] - position, 0)
            for partition, position in self._positions.items()
            if partition in self._ends
        }

    def _with_backlog(self) -> set[Partition]:
        ends = self._ends
        return {each for each, position in self._positions.items() if position < ends.get(each, position + 1)}
