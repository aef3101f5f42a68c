"""Kafka as it is."""

import os
import time
from contextlib import closing

import pytest
from kafka import TopicPartition
from kafka.protocol.admin import AlterClientQuotasRequest

from ingest.kafka import requests
from ingest.kafka.brokers import Brokers
from tests.kafka.following import following, numbered

pytestmark = pytest.mark.kafka


@pytest.mark.parametrize("codec", [None, "gzip", "snappy", "lz4", "zstd"])
def test_every_codec_with_tombstones_and_empty_values(broker, codec):
    topic, values = broker.new_topic(), [*numbered(0, 500), None, b"", b"x" * 300_000]
    broker.send(topic, values, key=b"key", compression_type=codec)
    with following(broker.address, topic) as follower:
        assert follower.read(503) == values
        assert follower.offsets == list(range(503))


@pytest.mark.parametrize("kind", ["CreateTime", "LogAppendTime"])
def test_records_have_their_topic_s_kind_of_timestamp(broker, kind):
    topic = broker.new_topic(configs={"message.timestamp.type": kind, "retention.ms": "-1"})
    with broker.producer(linger_ms=100) as producer:
        sent = [producer.send(topic, b"v", headers=[("h", b"1")], timestamp_ms=ts) for ts in (5000, 7, 2**40)]
        stamps = [receipt.get(60).timestamp for receipt in sent]
    with following(broker.address, topic) as follower:
        follower.read(3)
        assert follower.timestamps == stamps
        assert (stamps == [5000, 7, 2**40]) == (kind == "CreateTime")


@pytest.mark.parametrize("fetch_version", [11, 13])
def test_it_resumes_in_the_middle_of_a_batch(broker, monkeypatch, fetch_version):
    monkeypatch.setattr(requests, "_NEWEST_FETCH_VERSION", fetch_version)  # Older brokers fetch by name.
    topic = broker.new_topic()
    broker.send(topic, numbered(0, 10))
    with following(broker.address, topic) as follower:
        follower.read(10)
    with following(broker.address, topic, positions=dict.fromkeys(follower.positions, 4)) as follower:
        assert follower.read(6) == numbered(4, 10)


def test_batches_larger_than_a_partition_s_share_starve_none(broker):
    topics = [broker.new_topic(20), broker.new_topic(20)]
    values = [os.urandom(200_000) for _ in range(12)]
    for turn, partition in enumerate((0, 7, 19)):
        broker.send(topics[turn % 2], values[turn::3], partition)
    with following(broker.address, *topics) as follower:
        assert sorted(follower.read(12)) == sorted(values)


def test_aborted_records_are_hidden_and_an_open_transaction_is_a_backlog(broker):
    topic = broker.new_topic()
    with broker.producer(transactional_id=topic) as producer, following(broker.address, topic) as follower:
        producer.init_transactions()
        for value, end in [
            (b"a", producer.commit_transaction),
            (b"no", producer.abort_transaction),
            (b"b", None),
        ]:
            producer.begin_transaction()
            producer.send(topic, value).get(60)
            if end:
                end()
        broker.send(topic, [b"c"])
        follower.until(lambda: (*follower.positions.values(), *follower.ends.values()) == (4, 6))
        assert follower.values == [b"a"]
        producer.commit_transaction()
        assert follower.read(3) == [b"a", b"b", b"c"]
    with following(broker.address, topic) as afresh:
        assert afresh.read(3) == [b"a", b"b", b"c"]


def test_the_gaps_of_compaction_are_no_loss(broker):
    eager = {"cleanup.policy": "compact", "segment.ms": "50", "min.cleanable.dirty.ratio": "0"}
    topic = broker.new_topic(configs=eager)
    # With one time they are one segment, however long they take to send.
    broker.send(topic, numbered(0, 20), key=b"same", timestamp_ms=time.time_ns() // 1_000_000)
    with following(broker.address, topic) as follower:
        follower.read(20)
    for attempt in range(100):
        time.sleep(0.2)
        broker.send(topic, [b"later"], key=b"%d" % attempt)  # Only a closed segment is compacted.
        with following(broker.address, topic, positions=dict.fromkeys(follower.positions, 5)) as again:
            if again.read(1)[0] != b"5":
                break
    assert (again.values[0], again.offsets[0]) == (b"19", 19)


def test_a_topic_is_waited_for_and_its_new_partitions_are_found(broker):
    with following(broker.address, "not-yet") as follower:
        assert follower.problem_with("exist") == "topic not-yet does not exist"
        with broker.admin() as admin:
            assert "not-yet" not in admin.list_topics()
            broker.send(broker.new_topic(name="not-yet"), [b"first"])
            follower.read(1)
            admin.create_partitions({"not-yet": 3})
        follower.until(lambda: len(follower.positions) == 3)
        broker.send("not-yet", [b"second"], 2)
        assert follower.read(2) == [b"first", b"second"]


def test_a_paused_partition_is_left_with_its_backlog(broker):
    topic = broker.new_topic(2)
    with following(broker.address, topic) as follower:
        follower.until(lambda: follower.ends)
        first = min(follower.positions)
        follower.paused = {first}
        broker.send(topic, [os.urandom(600_000) for _ in range(8)])  # Much more than is fetched ahead.
        broker.send(topic, [b"other"], 1)
        follower.until(lambda: b"other" in follower.values)
        assert follower.positions[first] < follower.ends[first]
        follower.paused = set()
        assert len(follower.read(9)) == 9


@pytest.mark.slow
def test_it_says_when_the_broker_is_down_and_goes_on_when_it_is_back(broker):
    topic = broker.new_topic()
    broker.send(topic, numbered(0, 3))
    with following(broker.address, topic) as follower:
        follower.read(3)
        broker.kill()
        try:
            assert follower.problem_with("refused") == f"broker {broker.address}: connection refused"
        finally:
            broker.start()
        broker.send(topic, numbered(3, 6))
        assert follower.read(6) == numbered(0, 6)


@pytest.mark.slow
def test_it_reads_from_several_leaders_and_follows_a_failover(broker, tmp_path):
    topic = "replicated"
    with broker.peer(tmp_path) as peer, broker.admin() as admin:
        admin.create_topics({topic: {"assignments": {0: [1, 2], 1: [2, 1]}}}, wait_for_metadata=True)
        broker.wait_for_leaders(topic)
        for partition in (0, 1):
            broker.send(topic, numbered(5 * partition, 5 * partition + 5), partition)
        with following(peer.address, topic) as follower:
            assert sorted(follower.read(10)) == numbered(0, 10)
            peer.kill()
            follower.problem_with(peer.address)
            follower.until(lambda: follower.problem is None)
            broker.send(topic, numbered(10, 15), 1)
            assert follower.read(15)[10:] == numbered(10, 15)


def set_quota(broker, bytes_per_second):
    entry = AlterClientQuotasRequest.EntryData
    change = entry.OpData(key="consumer_byte_rate", value=bytes_per_second or 0, remove=not bytes_per_second)
    client = entry.EntityData(entity_type="client-id", entity_name="graphwarden")
    with closing(Brokers([broker.address])) as brokers:
        request = AlterClientQuotasRequest(
            entries=[entry(entity=[client], ops=[change])], validate_only=False
        )
        assert brokers.ask({broker.address: request})[0].entries[0].error_code == 0


@pytest.mark.slow
def test_a_quota_slows_it_down_and_is_no_outage(broker, monkeypatch):
    waits, throttle = [], Brokers._throttle
    monkeypatch.setattr(Brokers, "_throttle", lambda self, ms: waits.append(ms) or throttle(self, ms))
    set_quota(broker, 200_000)
    try:
        topic, values = broker.new_topic(), [os.urandom(100_000) for _ in range(23)]
        broker.send(topic, values)
        with following(broker.address, topic) as follower:
            assert (follower.read(23), follower.problems) == (values, set())
        assert any(waits)
    finally:
        set_quota(broker, None)


def test_one_live_broker_in_the_list_is_enough(broker, dead_address):
    topic = broker.new_topic()
    broker.send(topic, [b"a"])
    with following(f"{dead_address}, {broker.address}", topic) as follower:
        assert follower.read(1) == [b"a"]


def read_so_far(broker, topic, count):
    broker.send(topic, numbered(0, count))
    with following(broker.address, topic) as follower:
        follower.read(count)
    return follower.positions


def test_offsets_lost_to_retention_are_passed_over_only_when_accepted(broker):
    topic = broker.new_topic()
    stored = read_so_far(broker, topic, 3)
    broker.send(topic, numbered(3, 10))
    with broker.admin() as admin:
        admin.delete_records({TopicPartition(topic, 0): 8})
    with following(broker.address, topic, positions=stored) as follower:
        assert follower.problem_with("deleted").startswith(f"{topic}[0]: offsets 3 to 7 were deleted")
        assert f"--accept-loss {topic}" in follower.problem
        assert follower.values == []
    with following(broker.address, topic, positions=stored, accept_loss=[topic]) as follower:
        assert (follower.read(2), follower.losses) == (numbered(8, 10), 1)


def test_a_loss_while_running_is_not_accepted_by_a_flag_left_on(broker):
    topic = broker.new_topic()
    with following(broker.address, topic, accept_loss=[topic]) as follower:
        follower.until(lambda: follower.ends)
        broker.send(topic, [os.urandom(600_000) for _ in range(8)])  # Much more than is fetched ahead.
        with broker.admin() as admin:
            admin.delete_records({TopicPartition(topic, 0): 8})
        assert "to 7 were deleted" in follower.problem_with("--accept-loss")


@pytest.mark.parametrize("new_length", [2, 9])
def test_a_topic_made_again_is_never_read_on_from_the_old_offsets(broker, new_length):
    topic = broker.new_topic()
    stored = read_so_far(broker, topic, 5)
    with following(broker.address, topic, positions=stored) as running:
        running.until(lambda: running.ends)
        broker.delete_topic(topic)
        broker.send(broker.new_topic(name=topic), numbered(0, new_length))
        assert "made again" in running.problem_with("--accept-loss")
        assert running.values == []
    with following(broker.address, topic, positions=stored) as restarted:
        expected = f"{topic}[0] up to offset 5, and now {topic}[0] runs from 0 to {new_length}"
        assert expected in restarted.problem_with("made again")
    with following(broker.address, topic, positions=stored, accept_loss=[topic]) as accepting:
        assert (accepting.read(new_length), accepting.losses) == (numbered(0, new_length), 1)
    with following(broker.address, topic, positions=stored | accepting.positions) as afterwards:
        assert afterwards.until(lambda: afterwards.ends).losses == 0


def test_a_log_that_was_cut_back_is_named(broker):
    topic = broker.new_topic()
    stored = dict.fromkeys(read_so_far(broker, topic, 3), 7)
    with following(broker.address, topic, positions=stored) as follower:
        assert "read up to offset 7, but the broker has cut its log back to 3" in follower.problem_with("cut")
