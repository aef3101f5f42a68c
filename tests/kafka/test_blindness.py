"""What a real broker can hide from the daemon."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from graphwarden.daemon.daemon import Daemon
from graphwarden.daemon.settings import Address, DaemonSettings
from ingest.kafka.source import KafkaSource
from monitor.rules import parse_rules
from tests.daemon.client import Client
from tests.kafka.broker import wait_until
from tests.stream.rig import as_value, put

pytestmark = pytest.mark.kafka


def event(ts, n=1):
    return as_value(put(ts, "a", props={"n": n}))


@pytest.fixture
def watching(broker, tmp_path):
    @contextmanager
    def watching(topics, gate=lambda n: True, **settings):
        rules = parse_rules("RULE r MATCH (a) REQUIRE gate(a.n);", functions={"gate": 1})
        source = KafkaSource(broker.address, topics, may_be_absent=lambda topic: topic.endswith(".later"))
        settings = DaemonSettings(
            store=tmp_path / "store",
            listen=Address("127.0.0.1", 0),
            lateness_ms=0,
            idle_clock="off",
            **settings,
        )
        broker.send(topics[0], [event(1)])
        with (
            Daemon(rules, source, settings, functions={"gate": gate}) as daemon,
            ThreadPoolExecutor(1) as thread,
        ):
            run, client = thread.submit(daemon.run), Client(daemon.address)
            try:
                wait_until(lambda: run.done() or (client.metric("events_total") and not client.blind()), 600)
                yield client
            finally:
                daemon.stop()
                run.result()

    return watching


def test_an_open_transaction(broker, watching):
    topic = broker.new_topic()
    with watching([topic], max_delay_ms=1_500) as client, broker.producer(transactional_id=topic) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        producer.send(topic, event(2)).get(60)
        wait_until(lambda: f"transaction that is open on {topic}[0]" in str(client.status()["causes"]))
        assert (client.blind(), client.is_ready()) == ({("r", "behind")}, True)
        producer.commit_transaction()
        wait_until(lambda: not client.blind() and client.metric("events_total") == 2)


def test_the_lag_grows_while_the_worker_is_stuck(broker, watching):
    topic, entered, released = broker.new_topic(), threading.Event(), threading.Event()
    with watching(
        [topic], lambda n: n == 1 or entered.set() or released.wait(90), rule_budget_ms=90_000
    ) as client:
        try:
            broker.send(topic, [event(2, n=2)])
            assert entered.wait(60)
            for count in (10, 20):  # More than the source holds ready.
                broker.send(topic, [event(count + n) for n in range(10)])
                wait_until(lambda count=count: client.metric("source_lag") >= count)
        finally:
            released.set()
        wait_until(lambda: client.metric("source_lag") == 0)


def test_a_table_s_topic_is_read_once_it_exists_and_holds_up_no_other(broker, watching):
    topic = broker.new_topic()
    with watching([topic, f"{topic}.later"]) as client:
        assert client.is_ready()
        broker.send(broker.new_topic(name=f"{topic}.later"), [event(2)])
        wait_until(lambda: client.metric("events_total") == 2)


@pytest.mark.trial
def test_a_frozen_broker(broker, watching):
    with watching([broker.new_topic()], max_delay_ms=2_000) as client:
        with broker.frozen():
            wait_until(lambda: client.blind() == {("r", "behind")}, 8)
            wait_until(lambda: client.blind() == {("r", "disconnected")})
        wait_until(lambda: not client.blind())
