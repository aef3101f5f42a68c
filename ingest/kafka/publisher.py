"""Sends a log to a topic, so that a daemon reading it applies the same events in the same order."""

import time
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace

import msgspec
import numpy as np
from kafka.errors import KafkaError

from ingest.decoding.errors import quoted
from ingest.decoding.objects import encode_event
from ingest.kafka.clients import create_if_absent
from ingest.kafka.names import KafkaProblem, brokers_in, checked_topic
from ingest.kafka.producer import Producer, ProducerRecord, RecordTooLarge
from snapshots.events.batch import EventBatch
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
        with closing(Producer(brokers, topic)) as producer:
            for batch in batches:
                for start in range(0, len(batch), _EVENTS_IN_FLIGHT):
                    events = batch.slice(start, start + _EVENTS_IN_FLIGHT)
                    producer.send(_records(events, first_seq + sent))
                    sent += len(events)
                    if on_progress:
                        on_progress(sent)
    except RecordTooLarge as error:
        raise _too_large(error.record, topic) from None
    except (KafkaError, KafkaProblem) as problem:
        raise KafkaProblem(
            f"cannot publish to topic {topic} at {bootstrap}, after {sent:,} confirmed events: {problem}"
        ) from problem
    return sent


def _records(events: EventBatch, first_seq: int) -> list[ProducerRecord]:
    numbered = replace(events, seq=np.arange(first_seq, first_seq + len(events)))
    return [ProducerRecord(event.id.encode() or None, encode_event(event)) for event in numbered]


def _too_large(record: ProducerRecord, topic: str) -> KafkaProblem:
    name, ts = (record.key or b"").decode(), msgspec.json.decode(record.value)["ts"]
    return KafkaProblem(
        f"the event for {quoted(name)} at {format_time(ts)} is too large for topic {topic}: "
        "raise its max.message.bytes. Other events have been published."
    )
