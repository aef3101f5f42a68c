import json
import os
import socket
import subprocess
import time
from collections import defaultdict

import pytest
from kafka import KafkaConsumer, TopicPartition
from kafka.protocol.producer import ProduceResponse

from ingest.kafka.brokers import Brokers
from ingest.kafka.names import KafkaProblem
from ingest.kafka.publisher import publish
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op
from tests.kafka.broker import SCRIPT
from tests.store.samples import nodes


def records_in(broker, topic, count):
    with KafkaConsumer(
        bootstrap_servers=broker.address, auto_offset_reset="earliest", consumer_timeout_ms=60_000
    ) as consumer:
        consumer.assign([TopicPartition(topic, number) for number in consumer.partitions_for_topic(topic)])
        return [next(consumer) for _ in range(count)]


@pytest.mark.kafka
def test_it_creates_the_topic_keys_by_element_and_stamps_with_the_present(broker):
    events = [Event(ts // 10, Op.PUT_NODE, f"é{ts % 20}", props={"n": ts}) for ts in range(100)]
    began_ms = time.time() * 1000 - 1
    assert publish([EventBatch.of(events)], broker.address, "published", 3) == 100
    records = sorted(records_in(broker, "published", 100), key=lambda record: json.loads(record.value)["seq"])
    lines = [json.loads(record.value) for record in records]
    assert [(line["ts"], line["props"]) for line in lines] == [(event.ts, event.props) for event in events]
    assert [record.key.decode() for record in records] == [event.id for event in events]
    assert min(record.timestamp for record in records) >= began_ms
    homes = defaultdict(set)
    for record in records:
        homes[record.key].add(record.partition)
    assert {frozenset(home) for home in homes.values()} == {frozenset([number]) for number in range(3)}


@pytest.mark.kafka
def test_a_second_publish_follows_the_first_in_the_topic_as_it_is(broker):
    topic = broker.new_topic()
    for _ in range(2):
        publish([nodes(0, 2)], broker.address, topic, 5)
    records = records_in(broker, topic, 4)
    sequence = [json.loads(record.value)["seq"] for record in records]
    assert (sequence, {record.partition for record in records}) == (sorted(set(sequence)), {0})


@pytest.mark.kafka
@pytest.mark.parametrize("size", [5_000, 3_000_000])
def test_an_event_too_large_for_the_topic_is_named(broker, size):
    topic = broker.new_topic(configs={"max.message.bytes": "1000"})
    large = Event(5, Op.PUT_NODE, "whale", props={"text": os.urandom(size // 2).hex()})
    with pytest.raises(KafkaProblem, match=r'"whale" at 1970-01-01T00:00:00.005Z .*too large'):
        publish([EventBatch.of([large])], broker.address, topic)


@pytest.mark.kafka
def test_batches_shrink_to_the_topics_limit(broker):
    topic = broker.new_topic(configs={"max.message.bytes": "1000"})
    assert publish([nodes(0, 500)], broker.address, topic) == 500
    assert [int(record.key) for record in records_in(broker, topic, 500)] == list(range(500))


@pytest.mark.kafka
def test_a_batch_whose_answer_is_lost_is_stored_once(broker, monkeypatch):
    topic, ask, losses = broker.new_topic(2), Brokers.ask, [False, True, True, False, True]

    def lossy(brokers, requests):
        responses = ask(brokers, requests)
        if isinstance(responses[0], ProduceResponse) and losses and losses.pop():
            raise KafkaProblem("connection dropped")
        return responses

    monkeypatch.setattr(Brokers, "ask", lossy)
    assert publish([nodes(0, 10), nodes(10, 20), nodes(20, 30)], broker.address, topic) == 30
    assert not losses
    with KafkaConsumer(bootstrap_servers=broker.address) as consumer:
        assert sum(consumer.end_offsets([TopicPartition(topic, number) for number in (0, 1)]).values()) == 30
    assert sorted(int(record.key) for record in records_in(broker, topic, 30)) == list(range(30))


def test_a_broker_that_is_down_is_named(dead_address):
    with pytest.raises(KafkaProblem, match=f"broker {dead_address}: connection refused"):
        publish([nodes(0, 1)], dead_address, "t")


@pytest.mark.parametrize("brokers", ["", "kafka", "kafka:0", "kafka:65536", "http://kafka:9092"])
def test_what_is_no_address_is_refused(brokers):
    with pytest.raises(KafkaProblem, match="is not a broker: write HOST:PORT"):
        publish([], brokers, "t")


@pytest.mark.parametrize("topic", ["", "a b", "..", "é", "x" * 250])
def test_what_is_no_topic_name_is_refused(dead_address, topic):
    with pytest.raises(KafkaProblem, match="is not a topic name"):
        publish([], dead_address, topic)


@pytest.mark.kafka
@pytest.mark.usefixtures("broker")
def test_kafka_local_refuses_bad_usage_and_a_port_in_use(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        for arguments, cause in [
            ([], "usage"),
            (["x", tmp_path], "PORT must be"),
            ([port, tmp_path], "in use"),
        ]:
            done = subprocess.run([SCRIPT, *arguments], capture_output=True, text=True, timeout=60)
            assert (done.returncode, cause in done.stderr) == (2, True)
