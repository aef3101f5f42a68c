"""The watermark: the event time up to which no more events are expected. docs/running.md has the rules.

Waiting is measured in *connected* time: real time that passes only while the source keeps confirming the
partitions' end offsets. So neither an outage nor a stalled process is taken for an idle stream.
"""

from collections import deque
from collections.abc import Mapping

from ingest.stream.frontier import NEVER, Frontier
from ingest.stream.liveness import Liveness
from ingest.stream.source import Partition, Poll
from snapshots.events.batch import Int64s

__all__ = ["NEVER", "WatermarkGenerator"]

_LONGEST_GAP_MS = 2_000
_IDLE_STEP_MS = 250  # Each advance of an idle stream's watermark costs a synced write.
_OUTLIER_PATIENCE_MS = 30_000  # Without the idle clock, a shorter silence may be a pause in an old log.


class WatermarkGenerator:
    def __init__(
        self, lateness_ms: int, *, runs_when_idle: bool, newest: int, liveness: Liveness | None = None
    ) -> None:
        self._lateness, self._runs_when_idle, self._liveness = lateness_ms, runs_when_idle, liveness
        self.frontier = Frontier(lateness_ms, newest)
        self._positions: Mapping[Partition, int] = {}
        self._ends: Mapping[Partition, int] = {}
        self._connected_ms = 0
        self._stands_at: int | None = None  # While a producer is silent for longer than is normal.
        self._reset()

    def _reset(self) -> None:
        self._confirmed_ms: int | None = None
        self._has_news = True  # Events since the last confirmation. After an outage, all are new again.
        self._recent: deque[tuple[int, int]] = deque()  # Connected time, and the newest event time then.
        self._settled = NEVER  # The newest event time as it was one lateness of connected time ago.
        self._idle_since: tuple[int, int] | None = None  # Connected time, and the event time then.
        self._idle_time = NEVER  # The idle clock.

    def note_events(self, partition: Partition, times: Int64s, sealed: int) -> None:
        """`times` are the events' own, in order of offset."""
        if self.frontier.add(partition, times, sealed):
            self._has_news, self._idle_since = True, None
            if self._liveness:
                self._liveness.note_events()

    def note_poll(self, poll: Poll, sealed: int) -> None:
        """Call after `note_events` for the poll's events."""
        self._positions = poll.positions or self._positions
        if poll.problem is not None:
            self._reset()
        elif poll.ends is not None:
            self._ends = poll.ends
            self._confirm(poll.confirmed_ms, sealed)
        if self._liveness and (poll.records or self.is_connected):
            self._liveness.note_poll(poll, self._with_backlog(), self._connected_ms)
            if self._liveness.silences and self._stands_at is None:
                self._stands_at = max(self.frontier.newest, sealed)
            elif not self._liveness.silences and self._stands_at is not None:
                self._stands_at = self._idle_since = None

    def _confirm(self, now_ms: int, sealed: int) -> None:
        if self._confirmed_ms is not None:
            self._connected_ms += min(now_ms - self._confirmed_ms, _LONGEST_GAP_MS)
        self._confirmed_ms = now_ms
        if self._has_news:
            self._recent.append((self._connected_ms, self.frontier.newest))
        while self._recent and self._recent[0][0] + self._lateness <= self._connected_ms:
            _, self._settled = self._recent.popleft()
        if not (self._has_news or self._recent or self._with_backlog()):
            self._run_idle_clock(sealed)
        self._has_news = False

    def _run_idle_clock(self, sealed: int) -> None:
        now_ms, frontier, liveness = self._connected_ms, self.frontier, self._liveness
        since_ms, start = self._idle_since or (now_ms, NEVER)
        frontier.accept_the_rest(
            with_outliers=self._runs_when_idle or now_ms - since_ms >= _OUTLIER_PATIENCE_MS
        )
        if start == NEVER or (self._runs_when_idle and frontier.newest > self._idle_time):
            since_ms, start = now_ms, max(frontier.newest, sealed)
        self._idle_since, self._idle_time = (since_ms, start), max(start, frontier.newest)
        if not self._runs_when_idle or start == NEVER:
            return
        if liveness and liveness.heartbeat_limit_ms is not None:
            self._idle_time = max(self._idle_time, liveness.vouched_time(now_ms, start))
        else:
            self._idle_time = start + (now_ms - since_ms) // _IDLE_STEP_MS * _IDLE_STEP_MS

    def watermark(self) -> int:
        """The latest time that may be sealed now. It is below `-TIME_LIMIT` if there is none."""
        if self._confirmed_ms is None:
            return NEVER
        latest = (
            self.frontier.wall_ms if self._stands_at is None else min(self.frontier.wall_ms, self._stands_at)
        )
        with_backlog = self._with_backlog()
        if self._idle_since is not None and not with_backlog:
            return min(self._idle_time, latest)
        first_open = self.frontier.newest - self._lateness
        for partition in self._positions:
            expected = self.frontier.reached.get(partition, NEVER) - self._lateness
            # When an old log is sent, event time races ahead of writes that are still under way to
            # this partition. So one that is caught up still holds the watermark for a lateness.
            first_open = min(
                first_open, expected if partition in with_backlog else max(expected, self._settled)
            )
        return min(first_open - 1, latest)

    @property
    def connected_ms(self) -> int:
        return self._connected_ms

    @property
    def is_connected(self) -> bool:
        return self._confirmed_ms is not None

    @property
    def is_idle(self) -> bool:
        return self._idle_since is not None

    def has_waited(self, since_ms: int) -> bool:
        """Whether the allowed lateness has passed in connected time, and all partitions are caught up."""
        return (
            self.is_connected and self._connected_ms - since_ms >= self._lateness and not self._with_backlog()
        )

    def read_up_to(self) -> int:
        """No unread record is expected to be older than this."""
        if not self.is_connected:
            return NEVER
        return min((self.frontier.reached.get(each, NEVER) for each in self._with_backlog()), default=-NEVER)

    def ahead(self) -> set[Partition]:
        """The partitions that can be paused without holding the watermark back."""
        if self._liveness and self._liveness.silences:
            silent = self._liveness.silent_topics()
            return {partition for partition in self._positions if partition.topic not in silent}
        reached = {each: self.frontier.reached.get(each, NEVER) for each in self._with_backlog()}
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
