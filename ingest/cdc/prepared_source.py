"""Holds a poll back while it cannot be decoded for an outside reason, such as a registry's outage."""

import time
from collections.abc import Callable, Collection, Mapping, Sequence

from ingest.stream.source import Partition, Poll, Records, Source, monotonic_ms
from snapshots.errors import GraphwardenError

_RETRY_MS = 500


class NotReadyError(GraphwardenError):
    """A setting is missing, or a registry is down. The records are sound, so they are no dead letters."""


class PreparedSource:
    """Passes a poll on once `prepare` accepts it, and until then reports a `problem` and retries."""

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
        except NotReadyError as error:
            self._kept, self._problem, self._retry_ms = poll, str(error), monotonic_ms() + _RETRY_MS
            return Poll(problem=self._problem)
        return poll

    def close(self) -> None:
        self._source.close()
