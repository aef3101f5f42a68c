"""Fetches from all partitions of some topics, one round at a time.

kafka-python's consumer is not used. It fetches by name, so a recreated topic would be read on from the old
offsets. And it hides each partition's end offset at the time of the fetch, which the watermark needs.
"""

import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from kafka.errors import OffsetOutOfRangeError

from ingest.kafka.batches import read_batches
from ingest.kafka.brokers import Brokers, Leader, check
from ingest.kafka.names import KafkaProblem
from ingest.kafka.offset_recovery import cut_back, resume_topic
from ingest.kafka.requests import EARLIEST, LATEST, FetchPosition, fetch, list_offsets
from ingest.stream.source import Partition, Poll, Records, monotonic_ms

log = logging.getLogger(__name__)

_WAIT_MS = 100
_METADATA_AGE_MS = 500  # A new partition is unknown for this long, so the lateness must cover it.


class RecordsLost(KafkaProblem):
    """The broker cannot go on from where the store is. Trying again does not help."""

    def __init__(self, topics: Collection[str], losses: Sequence[str]) -> None:
        flags = " ".join(f"--accept-loss {topic}" for topic in sorted(topics))
        super().__init__(
            f"{'; '.join(losses)}. To go on with what the broker has, restart once with {flags}. "
            "To start over, name a new --store."
        )


class Fetcher:
    """Lost records are an error, but for those that the topics in `accept_loss` lack at the start."""

    def __init__(
        self,
        brokers: Brokers,
        topics: Sequence[str],
        stored: Mapping[Partition, int],
        accept_loss: Collection[str],
        may_be_absent: Callable[[str], bool] = lambda _topic: False,
    ) -> None:
        self._may_be_absent = may_be_absent
        self._brokers, self._topics, self._stored = brokers, topics, stored
        self._accept_loss = set(accept_loss)
        self._cursors: dict[Partition, FetchPosition] = {}
        self._unreported_losses = 0
        self._located_ms: int | None = None

    def read(self, paused: Collection[Partition]) -> Poll | None:
        """None if all partitions are paused. After a `KafkaProblem` no position has moved."""
        try:
            if self._located_ms is None or monotonic_ms() - self._located_ms >= _METADATA_AGE_MS:
                self._locate()
            return self._fetch(paused)
        except KafkaProblem:
            self._located_ms = None
            self._brokers.close()
            raise

    def ends(self) -> dict[Partition, int]:
        """Ask for the end offsets, and fetch nothing."""
        try:
            return list_offsets(
                self._brokers, {each: at.leader for each, at in self._cursors.items()}, LATEST
            )
        except KafkaProblem:
            self._located_ms = None
            self._brokers.close()
            raise

    def _leaders(self) -> dict[Partition, Leader]:
        """A topic that may be absent is waited for only if it has been read before, or no other exists."""
        read = {each.topic for each in (*self._stored, *self._cursors)}
        optional = [topic for topic in self._topics if topic not in read and self._may_be_absent(topic)]
        return self._brokers.leaders(self._topics, optional) or self._brokers.leaders(self._topics)

    def _locate(self) -> None:
        leaders = self._leaders()
        if self._cursors.keys() - leaders.keys() and leaders.keys() <= self._cursors.keys():
            raise KafkaProblem("the broker's list of partitions is out of date")
        if self._located_ms is None or leaders.keys() != self._cursors.keys():
            self._resume(leaders)
        for partition, leader in leaders.items():
            self._cursors[partition].leader = leader
        self._located_ms = monotonic_ms()

    def _resume(self, leaders: Mapping[Partition, Leader]) -> None:
        starts, ends = (list_offsets(self._brokers, leaders, which) for which in (EARLIEST, LATEST))
        known = {**self._stored, **self._positions()}
        resumptions = {
            topic: resume_topic(
                known, {each: start for each, start in starts.items() if each.topic == topic}, ends
            )
            for topic in sorted({each.topic for each in leaders})
        }
        refused = [
            topic for topic, each in resumptions.items() if each.losses and topic not in self._accept_loss
        ]
        if refused:
            raise RecordsLost(refused, [loss for topic in refused for loss in resumptions[topic].losses])
        self._accept_loss.clear()
        for resumption in resumptions.values():
            for loss in resumption.losses:
                log.warning("going on after a loss, as told: %s", loss)
                self._unreported_losses += 1
            for partition, offset in resumption.offsets.items():
                self._cursors.setdefault(partition, FetchPosition(leaders[partition], offset))

    def _fetch(self, paused: Collection[Partition]) -> Poll | None:
        # Only a fetch confirms an end offset, so a partition that is caught up is never paused.
        wanted = {
            each: cursor
            for each, cursor in self._cursors.items()
            if not (each in paused and cursor.has_backlog)
        }
        if not wanted:
            return None
        is_behind = any(cursor.offset < cursor.readable_end for cursor in wanted.values())
        asked_ms = monotonic_ms()
        answers = dict(fetch(self._brokers, wanted, 0 if is_behind else _WAIT_MS))
        records = self._take(answers)
        ends = {each: cursor.end for each, cursor in self._cursors.items() if cursor.end is not None}
        losses, self._unreported_losses = self._unreported_losses, 0
        # A broker that enforces a quota answers for no partition.
        confirmed = ends if answers.keys() == wanted.keys() else None
        return Poll(records, self._positions(), confirmed, losses=losses, confirmed_ms=asked_ms)

    def _take(self, answers: Mapping[Partition, Any]) -> list[Records]:
        """All answers are read before any cursor moves, so a bad one drops no other's records."""
        fetched = {}
        for partition, answer in answers.items():
            self._check(partition, answer)
            aborted = [(each.first_offset, each.producer_id) for each in answer.aborted_transactions or ()]
            data, offset = bytes(answer.records or b""), self._cursors[partition].offset
            if batches := read_batches(partition, data, offset, aborted):
                fetched[partition] = batches
        for partition, answer in answers.items():
            cursor = self._cursors[partition]
            cursor.end, cursor.readable_end = answer.high_watermark, answer.last_stable_offset
        for partition, batches in fetched.items():
            # To the back of the queue, or a busy partition could fill every answer.
            cursor = self._cursors[partition] = self._cursors.pop(partition)
            cursor.offset, cursor.last_epoch = batches.position, batches.leader_epoch
        return [batches.records for batches in fetched.values() if batches.records.values]

    def _check(self, partition: Partition, answer: Any) -> None:
        offset = self._cursors[partition].offset
        if answer.error_code == OffsetOutOfRangeError.errno:
            self._resume(self._leaders())  # It names what is lost.
        check(answer.error_code, str(partition))
        if answer.diverging_epoch is not None and answer.diverging_epoch.end_offset >= 0:
            raise RecordsLost(
                [partition.topic], [cut_back(partition, offset, answer.diverging_epoch.end_offset)]
            )

    def _positions(self) -> dict[Partition, int]:
        return {partition: cursor.offset for partition, cursor in self._cursors.items()}
