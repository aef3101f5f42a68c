"""Sends a log to a topic, so that a daemon reading it applies the same events in the same order."""

import time
from collections.abc import Callable, Iterable
from contextlib import closing, suppress

from kafka import KafkaAdminClient, KafkaProducer
from kafka.errors import KafkaError, TopicAlreadyExistsError
from msgspec.structs import replace

from ingest.decoding.objects import encode_event
from ingest.kafka.names import KafkaProblem, brokers_in, checked_topic
from snapshots.events.batch import EventBatch

_CONNECT_TIMEOUT_MS = 10_000
# Waiting for the broker this often bounds memory, and how far one partition can get ahead of another.
_EVENTS_IN_FLIGHT = 5_000


def publish(
    batches: Iterable[EventBatch],
    bootstrap: str,
    topic: str,
    partitions: int = 1,
    on_progress: Callable[[int], None] | None = None,
) -> int:
    """Send events that are in order of `ts`, and return their number once the broker has them all.

    `partitions` is for a topic that has to be created. `on_progress` gets the number sent so far.
    """
    brokers, topic = brokers_in(bootstrap), checked_topic(topic)
    if partitions < 1:
        raise KafkaProblem(f"a topic needs at least one partition, not {partitions}")
    # From the present in microseconds, so that at equal times a later publish follows an earlier one.
    first_seq, sent = time.time_ns() // 1000, 0
    try:
        _create_if_absent(brokers, topic, partitions)
        producer = KafkaProducer(
            bootstrap_servers=brokers,
            bootstrap_timeout_ms=_CONNECT_TIMEOUT_MS,
            client_id="graphwarden-publish",
            enable_idempotence=True,
            compression_type="lz4",
            batch_size=256 * 1024,
            linger_ms=50,
            metrics_enabled=False,
        )
        try:
            for batch in batches:
                for start in range(0, len(batch), _EVENTS_IN_FLIGHT):
                    events = batch.slice(start, start + _EVENTS_IN_FLIGHT)
                    _send(producer, topic, events, first_seq + sent)
                    sent += len(events)
                    if on_progress:
                        on_progress(sent)
        finally:
            producer.close(timeout=1)
    except KafkaError as error:
        raise KafkaProblem(
            f"cannot publish to topic {topic} at {bootstrap}, after {sent:,} confirmed events: {error}"
        ) from error
    return sent


def _create_if_absent(brokers: list[str], topic: str, partitions: int) -> None:
    admin = KafkaAdminClient(bootstrap_servers=brokers, bootstrap_timeout_ms=_CONNECT_TIMEOUT_MS)
    with closing(admin), suppress(TopicAlreadyExistsError):
        if topic not in admin.list_topics():  # Asked first: a user may be allowed to write but not to create.
            admin.create_topics({topic: {"num_partitions": partitions}}, wait_for_metadata=True)


def _send(producer: KafkaProducer, topic: str, events: EventBatch, first_seq: int) -> None:
    # The record's timestamp is left to be the present: with the event's, retention would drop an old log.
    receipts = [
        producer.send(topic, encode_event(replace(event, seq=seq)), event.id.encode() or None)
        for seq, event in enumerate(events, first_seq)
    ]
    producer.flush()
    for receipt in receipts:
        receipt.get()
