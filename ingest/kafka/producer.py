"""An idempotent producer for `publish`: each record is appended once, and in order within its partition.

kafka-python's `KafkaProducer` takes over four times as long, for a future and locks for each record. Here
one thread builds whole batches, and each partition has one in flight at a time. So a batch whose
acknowledgement was lost is simply sent again, and the broker drops the copy by its sequence number.
"""

import random
import time
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from kafka import errors
from kafka.partitioner import murmur2

from ingest.kafka.brokers import TIMEOUT_MS, Brokers, check
from ingest.kafka.internals import DefaultRecordBatchBuilder, InitProducerIdRequest, ProduceRequest
from ingest.kafka.names import KafkaProblem

Answer = TypeVar("Answer")

_BATCH_BYTES = 256 << 10  # Before compression.
_PATIENCE_S, _RETRY_S = 120, 0.2
_ALL_REPLICAS = -1
_REPLICATION_MS = TIMEOUT_MS // 2  # So that the broker gives up before the connection does.
_NEWEST_PRODUCE_VERSION = 12  # The last to name a topic by its name.
_SEQUENCE_END = 2**31
_TOO_LARGE = (errors.MessageSizeTooLargeError.errno, errors.RecordListTooLargeError.errno)


class ProducerRecord(NamedTuple):
    key: bytes | None  # Without one it goes to any partition.
    value: bytes


class RecordTooLarge(KafkaProblem):
    def __init__(self, record: ProducerRecord) -> None:
        super().__init__("a record is too large for the topic")
        self.record = record


class _Refused(KafkaProblem):
    """The broker's error is not retriable."""


@dataclass
class _PartitionQueue:
    """One partition's records that the broker has not yet acknowledged."""

    records: deque[ProducerRecord] = field(default_factory=deque)
    sequence: int = 0
    batch: bytes | None = None  # Of the first `count` records. It may have arrived, so it must not change.
    count: int = 0


class Producer:
    """For one thread. After a `KafkaProblem` it is not known which records the topic has."""

    def __init__(self, bootstrap: Sequence[str], topic: str) -> None:
        self._brokers, self._topic, self._batch_bytes = Brokers(bootstrap), topic, _BATCH_BYTES
        self._addresses: dict[int, str] = {}
        try:
            self._identity = self._with_retries(self._init_producer_id)
        except BaseException:
            self.close()
            raise
        self._queues = [_PartitionQueue() for _ in self._addresses]

    def close(self) -> None:
        self._brokers.close()

    def send(self, records: Sequence[ProducerRecord]) -> None:
        """Returns once all are replicated. A key has the partition that Kafka's own clients give it."""
        queues = self._queues
        if len(queues) == 1:
            queues[0].records += records
        else:
            for record in records:
                code = random.getrandbits(31) if record.key is None else murmur2(record.key) & 0x7FFFFFFF
                queues[code % len(queues)].records.append(record)
        while any(queue.records for queue in queues):
            self._with_retries(self._send_round)

    def _with_retries(self, attempt: Callable[[], Answer]) -> Answer:
        deadline_s = time.monotonic() + _PATIENCE_S
        while True:
            try:
                if not self._addresses:
                    leaders = self._brokers.leaders([self._topic])
                    self._addresses = {each.number: leader.address for each, leader in leaders.items()}
                return attempt()
            except KafkaProblem as problem:
                if isinstance(problem, _Refused | RecordTooLarge) or time.monotonic() >= deadline_s:
                    raise
            self._addresses = {}
            self._brokers.close()
            time.sleep(_RETRY_S)

    def _init_producer_id(self) -> Any:
        request = InitProducerIdRequest(
            transactional_id=None, producer_id=-1, producer_epoch=-1, max_version=4
        )
        (identity,) = self._brokers.ask({self._addresses[0]: request})
        _check(identity.error_code, "asking for a producer id")
        return identity

    def _send_round(self) -> None:
        topic_type, led = ProduceRequest.TopicProduceData, defaultdict(list)
        for number, queue in enumerate(self._queues):
            if queue.records:
                if number not in self._addresses:
                    raise KafkaProblem(f"topic {self._topic} no longer has a partition {number}")
                queue.batch = queue.batch or self._next_batch(queue)
                data = topic_type.PartitionProduceData(index=number, records=queue.batch)
                led[self._addresses[number]].append(data)
        requests = {
            address: ProduceRequest(
                transactional_id=None,
                acks=_ALL_REPLICAS,
                timeout_ms=_REPLICATION_MS,
                topic_data=[topic_type(name=self._topic, partition_data=batches)],
                min_version=3,
                max_version=_NEWEST_PRODUCE_VERSION,
            )
            for address, batches in led.items()
        }
        for response in self._brokers.ask(requests):
            for topic in response.responses:
                for answer in topic.partition_responses:
                    self._acknowledge(answer.index, answer.error_code)

    def _next_batch(self, queue: _PartitionQueue) -> bytes:
        builder = DefaultRecordBatchBuilder(
            magic=2,
            compression_type=DefaultRecordBatchBuilder.CODEC_LZ4,
            is_transactional=False,
            producer_id=self._identity.producer_id,
            producer_epoch=self._identity.producer_epoch,
            base_sequence=queue.sequence,
            batch_size=self._batch_bytes,
        )
        # Records are stamped with the present: with an old event's time, retention would drop them.
        now_ms, count = time.time_ns() // 1_000_000, 0
        for key, value in queue.records:
            if builder.append(count, now_ms, key, value, ()) is None:
                break
            count += 1
        queue.count = count
        return bytes(builder.build())

    def _acknowledge(self, number: int, error_code: int) -> None:
        queue = self._queues[number]
        if error_code in _TOO_LARGE:
            if queue.count == 1:
                raise RecordTooLarge(queue.records[0])
            self._batch_bytes //= 2
        else:
            if error_code != errors.DuplicateSequenceNumberError.errno:
                _check(error_code, f"{self._topic}[{number}]")
            for _ in range(queue.count):
                queue.records.popleft()
            queue.sequence = (queue.sequence + queue.count) % _SEQUENCE_END
        queue.batch = None


def _check(error_code: int, subject: str) -> None:
    try:
        check(error_code, subject)
    except KafkaProblem as problem:
        if issubclass(errors.for_code(error_code), errors.RetriableError):
            raise
        raise _Refused(str(problem)) from None
