"""Deletes that have left a graph's memory, kept compressed to tell whether a late event is stale."""

from collections.abc import Iterator

from snapshots.events.batch import EventBatch
from snapshots.store.segments import decode_segment, encode_segment

PackedRun = tuple[int, bytes]  # The latest own time in a segment of deletes, and the segment.


class PackedDeletions:
    def __init__(self) -> None:
        self.runs: list[PackedRun] = []

    def add(self, deletes: EventBatch) -> None:
        if len(deletes):
            self.runs.append((int(deletes.own_ts.max()), encode_segment(deletes)))

    def deletions(self, after: int) -> Iterator[EventBatch]:
        return (decode_segment(segment) for latest, segment in self.runs if latest > after)
