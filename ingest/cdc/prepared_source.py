"""Keeps records back while none of them could be decoded for a reason that is not theirs."""

import time
from collections.abc import Callable, Collection, Mapping, Sequence

from ingest.stream.source import Partition, Poll, Records, Source, monotonic_ms
from snapshots.errors import GraphwardenError

_RETRY_MS = 500


class NotReadyError(GraphwardenError):
    """A setting is missing, or a registry is down. Dead letters would be the wrong answer."""


class PreparedSource:
    """A source whose polls have passed `prepare`, which raises `NotReadyError` until they can."""

    def __init__(self, source: Source, prepare: Callable[[Sequence[Records]], None]) -> None:
        self._source, self._prepare = source, prepare
        self._kept: Poll | None = None
        self._problem, self._retry_ms = "", 0

    def start(self, positions: Mapping[Partition, int]) -> None:
        self._source.start(positions)

    def poll(self, timeout_s: float, paused: Collection[Partition]) -> Poll:
        if self._kept is not None and monotonic_ms() < self._retry_ms:
            time.sleep(timeout_s)
            return Poll(problem=self._problem)
        poll, self._kept = self._kept or self._source.poll(timeout_s, paused), None
        try:
            self._prepare(poll.records)
        except NotReadyError as obstacle:
            self._kept, self._problem, self._retry_ms = poll, str(obstacle), monotonic_ms() + _RETRY_MS
            return Poll(problem=self._problem)
        return poll

    def close(self) -> None:
        self._source.close()
