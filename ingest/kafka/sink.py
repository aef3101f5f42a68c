"""A Kafka topic as a sink.

The count of records is committed in their own transaction, as the offset of a consumer group that has no
members. So the broker itself can say whether a transaction whose answer was lost went through.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress

from kafka import KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import KafkaError, MessageSizeTooLargeError
from kafka.structs import OffsetAndMetadata

from ingest.kafka.brokers import TIMEOUT_MS
from ingest.kafka.clients import BROKERS_DEFAULT, client_options, create_if_absent
from ingest.kafka.names import KafkaProblem, brokers_in, checked_topic

_LARGEST_REQUEST_BYTES = 128 << 20  # The limit is the topic's to set.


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
        self._is_closed = False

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

    def close(self) -> None:
        self._is_closed = True
        if self._producer is not None:
            with suppress(KafkaError):  # What it has not sent, the next session will.
                self._producer.close(timeout=1)

    def _committed_total(self) -> int:
        consumer = KafkaConsumer(
            **client_options(self._brokers),
            group_id=self._name,
            enable_auto_commit=False,
            isolation_level="read_committed",  # It waits for an offset that is yet to be marked committed.
            allow_auto_create_topics=False,
            metrics_enabled=False,
        )
        with closing(consumer):
            return consumer.committed(self._counter, timeout_ms=TIMEOUT_MS) or 0


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except MessageSizeTooLargeError as error:
        raise KafkaProblem("a change is too large for it: raise its max.message.bytes") from error
    except (KafkaError, OSError) as error:
        raise KafkaProblem(str(error)) from error
