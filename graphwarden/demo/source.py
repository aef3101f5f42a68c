"""The demo's events as a source with one partition."""

import time
from bisect import bisect_right
from collections.abc import Callable, Collection, Mapping, Sequence

from ingest.decoding.objects import encode_event
from ingest.stream.source import Partition, Poll, Records
from snapshots.events.event import Event

_PARTITION = Partition("shop", 0)


class StorySource:
    """Spreads events over `seconds` of real time. Once all are out, each poll calls `when_told`."""

    def __init__(
        self,
        events: Sequence[Event],
        seconds: float,
        when_told: Callable[[], None],
        at_each_poll: Callable[[], None] = lambda: None,
    ) -> None:
        self._times = [event.ts for event in events]
        self._lines = [encode_event(event) for event in events]
        self._seconds, self._when_told, self._at_each_poll = seconds, when_told, at_each_poll
        self._position, self._started = 0, 0.0

    def start(self, positions: Mapping[Partition, int]) -> None:
        self._position, self._started = positions.get(_PARTITION, 0), time.monotonic()

    def poll(self, timeout_s: float, paused: Collection[Partition]) -> Poll:
        self._at_each_poll()
        if self._position == len(self._times):
            self._when_told()
        time.sleep(timeout_s)
        share = (time.monotonic() - self._started) / self._seconds
        now = self._times[0] + share * (self._times[-1] - self._times[0])
        start, stop = self._position, max(self._position, bisect_right(self._times, now))
        self._position = stop
        records = Records(_PARTITION, range(start, stop), self._times[start:stop], self._lines[start:stop])
        return Poll([records] if stop > start else [], {_PARTITION: stop}, {_PARTITION: stop})

    def close(self) -> None:
        pass
