"""A job manager, two task managers and a broker, each a process of its own."""

import json
import subprocess
import sys
from contextlib import closing

import pytest
from kafka import KafkaConsumer

from graphwarden.reports.json_lines import json_lines
from ingest.decoding.lines import decode_lines
from monitor.engine.engine import Engine
from monitor.rules import parse_rules
from tests.flink.cluster import Cluster
from tests.flink.logs import (
    MINUTE,
    PATIENCE_S,
    ROOT,
    RULES,
    committed,
    graphwarden,
    lines_of,
    random_events,
    text_of,
    without_audit,
)
from tests.kafka.broker import wait_until

pytestmark = [pytest.mark.flink, pytest.mark.flink_matrix, pytest.mark.slow]

PARTITIONS = 3
LATENESS = 60 * MINUTE  # Longer than the test, so that only events move the clock.
SHOP = ["examples/quick-start/shop.rules", "examples/quick-start/events.jsonl"]


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path)
    try:
        cluster.start()
        yield cluster
    finally:
        cluster.stop()


class Story:
    def __init__(self, cluster, broker):
        self.cluster, self.broker = cluster, broker
        self.topic, self.output = broker.new_topic(PARTITIONS), broker.new_topic()
        self.rules = cluster.folder / "graph.rules"
        self.rules.write_text(RULES)
        self.flags = [
            *("--rules", self.rules, "--kafka", broker.address, "--topic", self.topic),
            *("--output-topic", self.output, "--lateness", LATENESS, "--idle-clock", "off"),
            *("--checkpoints", cluster.folder / "checkpoints"),
            *("--flink-option", "execution.checkpointing.interval=1s"),
        ]

    def submit(self, *flags):
        return graphwarden("run", *self.cluster.flags, *self.flags, *flags)

    def start(self, *flags):
        done = self.submit(*flags)
        assert done.returncode == 0, done.stderr
        self.job = done.stdout.strip()

    def send(self, events):
        """Returns the time up to which they let the job seal."""
        with self.broker.producer(compression_type="lz4") as producer:
            receipts = []
            for number, start in enumerate(range(0, len(events), 20)):
                value = text_of(events[start : start + 20])
                receipts.append(producer.send(self.topic, value, partition=number % PARTITIONS))
            tick = text_of([{"ts": events[-1]["ts"], "op": "tick"}])
            receipts += [producer.send(self.topic, tick, partition=each) for each in range(PARTITIONS)]
            for receipt in receipts:
                receipt.get(PATIENCE_S)
        return events[-1]["ts"] - LATENESS - 1

    def wait_for(self, lines, failures=0):
        """Returns the topic's keys."""
        options = {"auto_offset_reset": "earliest", "isolation_level": "read_committed"}
        records = []
        with closing(KafkaConsumer(self.output, bootstrap_servers=self.broker.address, **options)) as reader:

            def has_all():
                records.extend(
                    record for some in reader.poll(500, max_records=10**5).values() for record in some
                )
                self.cluster.supervise()
                failed = self.cluster.failures(self.job)
                assert len(failed) <= failures, failed[0]
                return len(records) >= len(lines)

            wait_until(has_all, PATIENCE_S)
        assert [record.value for record in records] == lines
        return [record.key.decode() for record in records]


def test_the_topic_is_exact_after_a_lost_task_manager_and_after_rescaling(cluster, broker):
    """The first part is long enough that the stages save, so both restores read a save and a journal."""
    events, story = [*random_events(360_000)], Story(cluster, broker)
    lines = lines_of(RULES, events, events[-1]["ts"])
    changes = [*map(json.loads, lines)]
    assert {(change["rule"], change["change"]) for change in changes[-2000:]} == {
        (rule, change) for rule in ("triangle", "steady", "linked") for change in ("opened", "closed")
    }

    def up_to(ts):
        return lines[: sum(change["ts"] <= ts for change in changes)]

    story.start("--parallelism", 2)
    story.wait_for(up_to(story.send(events[:300_000])))

    story.send(events[300_000:320_000])
    cluster.kill(cluster.hosts_of(story.job, "Judge")[0])
    sealed = story.send(events[320_000:340_000])
    cluster.add_task_managers("three")
    story.wait_for(up_to(sealed), failures=100)
    assert cluster.failures(story.job)

    savepoint = cluster.stop_with_savepoint(story.job)
    sealed = story.send(events[340_000:])
    story.start("--parallelism", 4, "--savepoint", savepoint)
    wanted = up_to(sealed)
    assert story.wait_for(wanted) == [change["id"] for change in changes[: len(wanted)]]
    assert sorted(cluster.hosts_of(story.job, "Judge")).count("three") == 2

    opened = sum(each["rule"] == "steady" and each["change"] == "opened" for each in changes[: len(wanted)])
    name = "rule.steady.graphwarden_violations_opened_total"
    wait_until(lambda: cluster.gauge(story.job, name) == opened, PATIENCE_S)
    cluster.stop_with_savepoint(story.job)
    assert committed(broker.address, story.output) == wanted
    assert committed(broker.address, f"{story.output}.dead-letters") == []


def test_a_job_that_flink_launches_and_savepoints_under_other_topics_and_rules(cluster, broker):
    """`flink run` starts the command as the Kubernetes operator does."""
    from graphwarden.flink.cluster.jars import connector_jars

    events, story = [*random_events(30_000)], Story(cluster, broker)
    jars = [word for jar in connector_jars([], may_fetch=True) for word in ("--jar", jar)]
    python = ["-pyclientexec", sys.executable, "-pyexec", sys.executable]
    launch = [cluster.home / "bin/flink", "run", "--detached", "-p", 2, *python, "-pym", "graphwarden"]
    words = [*launch, "run", "--engine", "flink", *story.flags, *jars]
    done = subprocess.run([*map(str, words)], env=cluster.variables, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    (story.job,) = [job["id"] for job in cluster.ask("/jobs")["jobs"]]
    sealed = story.send(events)
    applied = [event for event in events if event["ts"] <= sealed]
    story.wait_for(lines := lines_of(RULES, applied, sealed))
    assert len(cluster.hosts_of(story.job, "Judge")) == 2

    savepoint = cluster.stop_with_savepoint(story.job)
    refused = story.submit("--savepoint", savepoint, "--topic", broker.new_topic())
    assert refused.returncode == 2
    assert "is of a job with other topics" in refused.stderr

    story.rules.write_text(f"{RULES}RULE added MATCH (a:Rare) REQUIRE a.v > 0;")
    story.start("--savepoint", savepoint)
    with Engine([]) as engine:
        engine.feed(decode_lines(text_of(applied)).batch)
        engine.seal(sealed)
        opened = json_lines(engine.add_rules(parse_rules(story.rules.read_text())[-1:])).splitlines()
    assert opened
    story.wait_for(lines + opened)


def test_a_replay_on_a_cluster(cluster):
    done, alone = (
        graphwarden("replay", *SHOP, *cluster.flags, "--parallelism", 3),
        graphwarden("replay", *SHOP),
    )
    assert (done.returncode, done.stdout, done.stderr) == (1, alone.stdout, without_audit(alone.stderr))

    lost = graphwarden("replay", *SHOP, *cluster.flags, "--flink-option", "python.executable=/bin/false")
    assert lost.returncode == 2
    assert "the task managers have no Python with Graphwarden" in lost.stderr
