"""What a partition's leader is asked: where it starts and ends, and what it holds."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any
from uuid import UUID

from ingest.kafka.brokers import Brokers, Leader, check
from ingest.kafka.internals import FetchRequest, ListOffsetsRequest
from ingest.stream.source import Partition

EARLIEST, LATEST = -2, -1

_CONSUMER = -1  # In place of a replica's id.
_READ_COMMITTED = 1
_NEWEST_FETCH_VERSION = 13  # The first to name a topic by its id, so that one made again cannot answer.
_FETCH_BYTES = 4 << 20
_PARTITION_BYTES = range(64 << 10, 1 << 20)


@dataclass
class FetchPosition:
    """How far a partition has been fetched, and where it ends."""

    leader: Leader
    offset: int
    last_epoch: int = -1  # Of the last batch read. With it a broker detects a truncated log.
    end: int | None = None  # The high watermark, which counts the records of open transactions.
    readable_end: int = 0

    @property
    def has_backlog(self) -> bool:
        return self.end is not None and self.offset < self.end


def list_offsets(brokers: Brokers, leaders: Mapping[Partition, Leader], which: int) -> dict[Partition, int]:
    topic_type = ListOffsetsRequest.ListOffsetsTopic

    def request(partitions: list[Partition]) -> Any:
        topics = [
            topic_type(name=name, partitions=[part(each) for each in run])
            for name, run in groupby(sorted(partitions), lambda each: each.topic)
        ]
        return ListOffsetsRequest(replica_id=_CONSUMER, topics=topics, min_version=1, max_version=7)

    def part(each: Partition) -> Any:
        return topic_type.ListOffsetsPartition(
            partition_index=each.number, current_leader_epoch=leaders[each].epoch, timestamp=which
        )

    named = {(each.topic, each.number): each for each in leaders}
    found = {}
    for response in brokers.ask({address: request(led) for address, led in _by_address(leaders.items())}):
        for topic in response.topics:
            for answer in topic.partitions:
                partition = named[topic.name, answer.partition_index]
                check(answer.error_code, str(partition))
                found[partition] = answer.offset
    return found


def fetch(
    brokers: Brokers, cursors: Mapping[Partition, FetchPosition], wait_ms: int
) -> Iterator[tuple[Partition, Any]]:
    """Each partition's answer. A broker serves them in the order given, until its answer is full."""
    topic_type = FetchRequest.FetchTopic
    share = min(max(_FETCH_BYTES // len(cursors), _PARTITION_BYTES.start), _PARTITION_BYTES.stop)

    def request(partitions: list[Partition]) -> Any:
        topics = [
            topic_type(
                topic=name, topic_id=UUID(topic_id) if topic_id else None, partitions=[*map(part, run)]
            )
            for (name, topic_id), run in groupby(partitions, lambda each: (each.topic, each.topic_id))
        ]
        return FetchRequest(
            replica_id=_CONSUMER,
            max_wait_ms=wait_ms,
            min_bytes=1,
            max_bytes=_FETCH_BYTES,
            isolation_level=_READ_COMMITTED,
            topics=topics,
            min_version=4,
            max_version=_NEWEST_FETCH_VERSION,
        )

    def part(each: Partition) -> Any:
        cursor = cursors[each]
        return topic_type.FetchPartition(
            partition=each.number,
            current_leader_epoch=cursor.leader.epoch,
            fetch_offset=cursor.offset,
            last_fetched_epoch=cursor.last_epoch,
            partition_max_bytes=share,
        )

    named = {(name, each.number): each for each in cursors for name in (each.topic, each.topic_id)}
    leaders = [(each, cursor.leader) for each, cursor in cursors.items()]
    for response in brokers.ask({address: request(led) for address, led in _by_address(leaders)}):
        check(response.error_code or 0, "fetching")
        for topic in response.responses:
            for answer in topic.partitions:
                yield named[topic.topic or str(topic.topic_id), answer.partition_index], answer


def _by_address(leaders: Iterable[tuple[Partition, Leader]]) -> Iterable[tuple[str, list[Partition]]]:
    led = defaultdict(list)
    for partition, leader in leaders:
        led[leader.address].append(partition)
    return led.items()
