"""How long ago the source held nothing that has not been read, and nothing that has not been judged."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from ingest.stream.source import Partition, Poll
from ingest.stream.watermark import NEVER

Goal = TypeVar("Goal")

_STUCK_MS = 1_000
_GOAL_EVERY_MS = 250
_MOST_GOALS = 1_000


@dataclass(frozen=True)
class Delay:
    """Its times are of the monotonic clock: any thread can tell their age while the worker is stuck."""

    read_ms: int | None = None  # All that the source had then is read. None until that first holds.
    judged_ms: int | None = None  # And judged.
    stuck: Partition | None = None  # It has a backlog, and has given nothing since `read_ms`.
    has_caught_up: bool = False  # Whether all that the source had at the start is judged.


class DelayMeter:
    def __init__(self) -> None:
        # Goals: a time with the end offsets then, and a time with the newest event up to those offsets.
        self._unread: deque[tuple[int, Mapping[Partition, int]]] = deque()
        self._unjudged: deque[tuple[int, int]] = deque()
        self._positions: Mapping[Partition, int] = {}
        self._moved_ms: dict[Partition, int] = {}
        self.delay = Delay()

    def note_step(self, poll: Poll, newest: int, sealed: int | None, *, has_due_events: bool) -> None:
        read_ms, judged_ms, stuck, positions = self.delay.read_ms, self.delay.judged_ms, None, poll.positions
        for partition, offset in positions.items():
            if offset != self._positions.get(partition):
                self._moved_ms[partition] = poll.confirmed_ms
        self._positions = positions = positions or self._positions
        if poll.ends is not None:
            _add_goal(self._unread, poll.confirmed_ms, poll.ends)
        while self._unread:
            goal_ms, ends = self._unread[0]
            if short := [each for each, end in ends.items() if positions.get(each, end) < end]:
                is_stuck = self._moved_ms[short[0]] <= goal_ms + _STUCK_MS < poll.confirmed_ms
                stuck = short[0] if is_stuck else None
                break
            read_ms = self._unread.popleft()[0]
            _add_goal(self._unjudged, read_ms, newest)
        if judged_ms is None and not has_due_events:
            judged_ms = read_ms  # What waits now waits for the lateness, as it always will.
        has_caught_up = self.delay.has_caught_up
        while self._unjudged and self._unjudged[0][1] <= (NEVER if sealed is None else sealed):
            judged_ms, has_caught_up = max(self._unjudged.popleft()[0], judged_ms or 0), True
        self.delay = Delay(read_ms, judged_ms, stuck, has_caught_up)


def _add_goal(goals: deque[tuple[int, Goal]], now_ms: int, goal: Goal) -> None:
    if goals and now_ms - goals[-1][0] < _GOAL_EVERY_MS:
        return
    if len(goals) >= _MOST_GOALS:
        kept = [*goals][::2]
        goals.clear()
        goals += kept
    goals.append((now_ms, goal))
