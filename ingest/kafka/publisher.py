"""Sends a log to a topic, so that a daemon reading it applies the same events in the same order."""

import time
from collections.abc import Callable, Iterable

from kafka import KafkaProducer
from kafka.errors import KafkaError, MessageSizeTooLargeError
from msgspec.structs import replace

from ingest.decoding.causes import quoted
from ingest.decoding.objects import encode_event
from ingest.decoding.values import MAX_LINE_BYTES
from ingest.kafka.clients import client_options, create_if_absent
from ingest.kafka.names import KafkaProblem, brokers_in, checked_topic
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event
from snapshots.events.times import format_time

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
        create_if_absent(brokers, topic, partitions)
        producer = KafkaProducer(
            **client_options(brokers),
            enable_idempotence=True,
            compression_type="lz4",
            batch_size=256 * 1024,
            linger_ms=50,
            max_request_size=2 * MAX_LINE_BYTES,  # The limit is the topic's to set.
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


def _send(producer: KafkaProducer, topic: str, events: EventBatch, first_seq: int) -> None:
    # The record's timestamp is left to be the present: with the event's, retention would drop an old log.
    receipts = [
        producer.send(topic, encode_event(replace(event, seq=seq)), event.id.encode() or None)
        for seq, event in enumerate(events, first_seq)
    ]
    producer.flush()
    for number, receipt in enumerate(receipts):
        if isinstance(receipt.exception, MessageSizeTooLargeError):
            raise _too_large(next(iter(events.slice(number, number + 1))), topic)
        receipt.get()


def _too_large(event: Event, topic: str) -> KafkaProblem:
    return KafkaProblem(
        f"the event for {quoted(event.id)} at {format_time(event.ts)} is too large for topic {topic}: "
        "raise its max.message.bytes. Other events have been published."
    )
