"""A Kafka topic as a sink.

The count of records is committed in their own transaction, as the offset of a consumer group that has no
members. So the broker itself can say whether a transaction whose answer was lost went through.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress

from kafka import KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import InvalidProducerEpochError, KafkaError, MessageSizeTooLargeError, ProducerFencedError
from kafka.structs import OffsetAndMetadata

from ingest.kafka.brokers import TIMEOUT_MS
from ingest.kafka.clients import BROKERS_DEFAULT, client_options, create_if_absent
from ingest.kafka.names import KafkaProblem, brokers_in, checked_topic

_LARGEST_REQUEST_BYTES = 128 << 20  # The limit is the topic's to set.
_POLL_MS, _RECORDS_IN_A_POLL = 200, 10_000
# Between two records of one writer lies its commit's marker, which a broker may write twice. Another writer
# adds at least a record and a marker.
_OWN_MARKERS = 2


class KafkaSink:
    def __init__(self, bootstrap: str, topic: str) -> None:
        self._brokers, self.topic = brokers_in(bootstrap), checked_topic(topic)

    def session(self, writer: str) -> "_Session":
        return _Session(self._brokers, self.topic, f"graphwarden-{writer}-{self.topic}")


class _Session:
    def __init__(self, brokers: list[str], topic: str, name: str) -> None:
        self._brokers, self._topic, self._name = brokers, topic, name
        self._counter = TopicPartition(topic, 0)
        self._producer: KafkaProducer | None = None
        self._is_closed = self.has_rival = False
        self._ends: dict[int, int] = {}  # By partition, where it would end if nobody else wrote to it.

    def open(self) -> int:
        with _explained():
            create_if_absent(self._brokers, self._topic, BROKERS_DEFAULT)
            self._producer = KafkaProducer(
                **client_options(self._brokers),
                transactional_id=self._name,
                compression_type="lz4",
                batch_size=256 * 1024,
                linger_ms=20,
                max_block_ms=TIMEOUT_MS,
                max_request_size=_LARGEST_REQUEST_BYTES,
                metrics_enabled=False,
            )
            if self._is_closed:
                self.close()
                raise KafkaProblem("the session was given up")
            self._producer.init_transactions()
            return self._committed_total()

    def send(self, records: Sequence[tuple[bytes, bytes]], total: int) -> None:
        producer = self._producer
        assert producer is not None
        with _explained():
            producer.begin_transaction()
            receipts = [producer.send(self._topic, value, key) for key, value in records]
            producer.flush()
            for receipt in receipts:
                if receipt.failed():
                    raise receipt.exception
            producer.send_offsets_to_transaction({self._counter: OffsetAndMetadata(total)}, self._name)
            producer.commit_transaction()
        self._note_offsets((each.value.partition, each.value.offset) for each in receipts)

    def records(self) -> Iterator[tuple[bytes, bytes]]:
        with _explained(), closing(self._consumer()) as consumer:
            consumer.assign(partitions := self._partitions(consumer))
            consumer.seek_to_beginning()
            ends = consumer.end_offsets(partitions, timeout_ms=TIMEOUT_MS)
            while any(consumer.position(each, timeout_ms=TIMEOUT_MS) < end for each, end in ends.items()):
                if self._is_closed:
                    raise KafkaProblem("the session was given up")
                for polled in consumer.poll(timeout_ms=_POLL_MS, max_records=_RECORDS_IN_A_POLL).values():
                    yield from ((each.key or b"", each.value or b"") for each in polled)

    def close(self) -> None:
        self._is_closed = True
        if self._producer is not None:
            with suppress(KafkaError):  # What it has not sent, the next session will.
                self._producer.close(timeout=1)

    def _note_offsets(self, written: Iterable[tuple[int, int]]) -> None:
        self.has_rival = False
        for partition, offset in sorted(written):
            self.has_rival |= offset - self._ends.get(partition, offset) > _OWN_MARKERS
            self._ends[partition] = offset + 1

    def _partitions(self, consumer: KafkaConsumer) -> list[TopicPartition]:
        return [
            TopicPartition(self._topic, each) for each in consumer.partitions_for_topic(self._topic) or ()
        ]

    def _committed_total(self) -> int:
        with closing(self._consumer()) as consumer:
            total: int = consumer.committed(self._counter, timeout_ms=TIMEOUT_MS) or 0
            ends = consumer.end_offsets(self._partitions(consumer), timeout_ms=TIMEOUT_MS)
        self._ends = {partition.partition: end - 1 for partition, end in ends.items()}
        return total

    def _consumer(self) -> KafkaConsumer:
        return KafkaConsumer(
            **client_options(self._brokers),
            group_id=self._name,
            enable_auto_commit=False,
            isolation_level="read_committed",  # It waits for an offset that is yet to be marked committed.
            allow_auto_create_topics=False,
            metrics_enabled=False,
        )


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except MessageSizeTooLargeError as error:
        raise KafkaProblem("a change is too large for it: raise its max.message.bytes") from error
    except (ProducerFencedError, InvalidProducerEpochError) as error:
        raise KafkaProblem(
            "another daemon writes to it from a copy of this store: stop one of them"
        ) from error
    except (KafkaError, OSError) as error:
        raise KafkaProblem(str(error)) from error
