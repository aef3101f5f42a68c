"""While a database's snapshot loads, its rows share one time, and that time stays open."""

import logging
from collections.abc import Collection, Mapping

import msgspec

from ingest.cdc.changes import Change, PutRow
from ingest.stream.source import Partition
from ingest.stream.watermark import WatermarkGenerator

log = logging.getLogger(__name__)

_LONGEST_SILENCE_MS = 600_000


class SnapshotProgress(msgspec.Struct):
    """It is stored, so that a restart goes on loading."""

    ts: int
    rows: int = 0
    begun: set[str] = set()  # Connectors.
    ended: set[str] = set()
    tables: set[str] = set()  # Those whose last row has come.


class SnapshotLoad:
    """Decides when a snapshot is complete. Its last row may be read before the rows of other topics.

    So once the source has marked the end, it waits a lateness for all rows to reach Kafka, notes the end
    offsets, and is done when each partition is read that far.
    """

    def __init__(
        self,
        progress: SnapshotProgress,
        tables: Collection[str],
        watermarks: WatermarkGenerator,
        lateness_ms: int,
    ) -> None:
        self.progress, self._tables = progress, set(tables)
        self._watermarks, self._lateness_ms = watermarks, lateness_ms
        self._heard_ms = watermarks.connected_ms
        self._goals: dict[Partition, int] | None = None
        self._streaming: set[Partition] = set()
        self.is_done = False

    def note_row(self, change: Change, *, is_new: bool) -> None:
        progress = self.progress
        if is_new:
            progress.rows += 1
            progress.begun.add(_connector(change))
            self._heard_ms, self._goals, self.is_done = self._watermarks.connected_ms, None, False
        if change.snapshot.startswith("last") and isinstance(change.edit, PutRow):
            progress.tables.add(change.edit.table)
        if change.snapshot == "last":
            self._end(_connector(change))

    def note_streamed(self, change: Change, partition: Partition) -> None:
        if change.log and change.position:
            self._streaming.add(partition)
            self._end(_connector(change))

    def note_poll(self, positions: Mapping[Partition, int]) -> None:
        watermarks, progress = self._watermarks, self.progress
        silent_ms = watermarks.connected_ms - self._heard_ms
        if not (progress.begun <= progress.ended or self._tables <= progress.tables):
            if silent_ms < _LONGEST_SILENCE_MS or any(watermarks.lag().values()):
                return
            log.warning("the snapshot's last row has not come, and it is taken to be over")
            progress.ended |= progress.begun
        if self._goals is None and silent_ms >= self._lateness_ms and watermarks.is_connected:
            self._goals = {each: positions[each] + lag for each, lag in watermarks.lag().items()}
        if self._goals is not None:
            self.is_done = all(
                positions[each] >= goal or each in self._streaming for each, goal in self._goals.items()
            )

    def _end(self, connector: str) -> None:
        if connector not in self.progress.ended:
            self._heard_ms, self._goals = self._watermarks.connected_ms, None
        self.progress.ended.add(connector)


def _connector(change: Change) -> str:
    return change.log.partition("/")[0]
