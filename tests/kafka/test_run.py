"""`publish` and `run` as processes, against `replay`."""

import json
import os
import random
import re
import signal
import subprocess
import sys
from collections import Counter
from contextlib import contextmanager

import pytest
from kafka import TopicPartition

from benchmarks.kills import Trial
from benchmarks.process_logs import listening_address, wait_for_line
from snapshots.store.store import Store
from tests.daemon.client import Client
from tests.kafka.broker import wait_until
from tests.stream.rig import as_value, delete, edge, put

PROGRAM = [sys.executable, "-m", "graphwarden"]
RULES = """
RULE ordered MATCH (a)-[:R]->(b) REQUIRE a.n <= b.n FOR 20;
RULE steady MATCH (a) ACROSS 1 TO 50 WHERE SAME a REQUIRE SAME a.n;
"""


def graphwarden(*arguments):
    return subprocess.run([*PROGRAM, *map(str, arguments)], capture_output=True, text=True, timeout=900)


@pytest.fixture
def rules(tmp_path):
    (tmp_path / "my.rules").write_text(RULES)
    return tmp_path / "my.rules"


@pytest.fixture
def run(tmp_path):
    """Yields a client. On leaving, the daemon gets `ending`; after SIGTERM it must exit 0."""

    @contextmanager
    def run(rules, brokers, topic, *flags, ending=signal.SIGTERM):
        log = tmp_path / "run.log"
        arguments = [
            "run",
            "--rules",
            rules,
            "--kafka",
            brokers,
            "--topic",
            topic,
            "--store",
            tmp_path / "store",
        ]
        command = [*PROGRAM, *arguments, "--listen", "127.0.0.1:0", "--idle-clock", "off", *flags]
        with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as process:
            try:
                client = Client(listening_address(process, log))
                client.process = process
                yield client
                process.send_signal(ending)
                assert process.wait(60) == (0 if ending == signal.SIGTERM else -ending), log.read_text()
            finally:
                process.kill()
        assert "Traceback" not in log.read_text()

    return run


def replay(rules, log):
    done = graphwarden("replay", rules, log, "--format", "jsonl")
    assert done.returncode == 1, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def assert_shows(client, changes, event_count):
    wait_until(lambda: client.is_ready() and client.metric("events_total") >= event_count, 600)
    last = {(line["rule"], line["id"]): line.copy() for line in changes}
    still_open = [line for _, line in sorted(last.items()) if line.pop("change") == "opened"]
    opened = Counter(line["rule"] for line in changes if line["change"] == "opened")
    assert client.violations(current="false") == still_open != []
    assert +Counter(client.by_rule("violations_open")) == Counter(line["rule"] for line in still_open)
    assert +Counter(client.by_rule("violations_opened_total")) == opened
    assert (client.metric("events_total"), client.metric("late_events_total")) == (event_count, 0)


def stored_changes(folder):
    with Store.open_read_only(folder / "store") as store:
        return list(map(json.loads, store.changes()))


@pytest.mark.kafka
@pytest.mark.slow
def test_openflights_on_three_partitions_gives_what_replay_gives(shared, broker, run, tmp_path):
    rules, log = (shared / "data" / "openflights" / name for name in ("quality.rules", "events.jsonl.gz"))
    changes = replay(rules, log)
    published = graphwarden(
        "publish", log, "--kafka", broker.address, "--topic", "flights", "--partitions", 3
    )
    assert published.stderr.endswith("Published 258,849 events to flights.\n")
    with run(rules, broker.address, "flights", ending=signal.SIGKILL) as client:
        wait_until(lambda: client.metric("events_total"), 600)
    for _ in ("after a kill in mid-stream", "after a clean stop"):
        with run(rules, broker.address, "flights") as client:
            assert_shows(client, changes, 258_849)
            assert [each.value for each in client.samples() if each.name.endswith("_lag")] == [0, 0, 0]
    assert stored_changes(tmp_path) == changes


def random_log(rng, count):
    def event(ts):
        a, b = map(str, rng.sample(range(40), 2))
        kinds = [
            put(ts, a, props={"n": rng.randrange(3)}),
            edge(ts, f"{a}-{b}", a, b),
            delete(ts, a, detach=True),
        ]
        return rng.choices(kinds, [5, 5, 1])[0]

    return [as_value(event(ts)) + b"\n" for ts in sorted(rng.choices(range(count), k=count))]


@pytest.mark.kafka
@pytest.mark.slow
def test_kills_and_a_broker_restart_while_the_log_is_sent_change_nothing(broker, rules, tmp_path):
    (log := tmp_path / "log.jsonl").write_bytes(b"".join(random_log(random.Random(1), 2000)))
    assert Trial(broker, tmp_path, rules, log, "killed", lateness="3s").survive(kills=4, seed=1) > 1000


@pytest.mark.kafka
@pytest.mark.slow
def test_it_goes_on_past_a_bad_record_but_past_a_loss_only_when_told(broker, run, rules, tmp_path):
    topic = broker.new_topic()
    broker.send(topic, [b"\xff", None, as_value(put(1, "a"))], key=b"a")
    with run(rules, broker.address, topic, "--lateness", "0") as client:
        wait_until(lambda: client.metric("events_total") == 1, 600)
        assert (client.metric("bad_records_total"), client.metric("tombstones_total")) == (1, 1)
        second = graphwarden(
            "run",
            "--rules",
            rules,
            "--kafka",
            broker.address,
            "--topic",
            topic,
            "--store",
            tmp_path / "store",
            "--listen",
            "127.0.0.1:0",
        )
        assert (second.returncode, "in use by another process" in second.stderr) == (2, True)
    broker.send(topic, [as_value(put(2, "lost")), as_value(put(3, "b"))])
    with broker.admin() as admin:
        admin.delete_records({TopicPartition(topic, 0): 4})
    with run(rules, broker.address, topic) as client:
        wait_until(lambda: f"{topic}[0]: offsets 3 to 3 were deleted" in client.get("/readyz")[1])
    with run(rules, broker.address, topic, "--lateness", "0", "--accept-loss", topic) as client:
        wait_until(lambda: client.metric("events_total") == 2)
        assert (client.is_ready(), client.metric("source_losses_total")) == (True, 1)


@pytest.mark.kafka
@pytest.mark.slow
def test_an_installed_function_that_raises_does_not_stop_it(broker, run, rules, tmp_path, monkeypatch):
    package = tmp_path / "site" / "names-1.0.dist-info"
    package.mkdir(parents=True)
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: names\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text("[graphwarden.functions]\ninitial = names:initial\n")
    (package.parent / "names.py").write_text("def initial(name): return name[0]\n")
    monkeypatch.setenv("PYTHONPATH", str(package.parent), prepend=os.pathsep)
    rules.write_text(
        'RULE from_a MATCH (p) REQUIRE initial(p.name) = "A"; RULE none MATCH (p) REQUIRE false;'
    )
    topic = broker.new_topic()
    broker.send(
        topic, [as_value(put(ts, str(ts), props={"name": name})) for ts, name in enumerate(["", "B"])]
    )
    with run(rules, broker.address, topic, "--lateness", "0") as client:
        wait_until(lambda: client.by_rule("violations_open").get("none") == 2, 600)
        assert (client.by_rule("rule_suspended"), client.is_ready()) == ({"from_a": 1, "none": 0}, True)
    assert re.search("ERROR rule from_a is suspended .*IndexError", (tmp_path / "run.log").read_text())


@pytest.mark.slow
def test_it_waits_for_a_broker_that_is_down_and_can_be_stopped_meanwhile(run, rules, dead_address):
    with run(rules, dead_address, "t") as client:
        wait_until(
            lambda: client.get("/readyz") == (503, f"broker {dead_address}: connection refused\n"), 600
        )
        assert client.by_rule("violations_open") == {"ordered": 0, "steady": 0}


@pytest.mark.slow
def test_it_takes_a_config_logs_json_and_reloads_on_sighup(run, rules, dead_address, tmp_path):
    (tmp_path / "waivers.yaml").write_text("waivers: []")
    (config := tmp_path / "config.yaml").write_text(
        "waivers: waivers.yaml\nlog: {format: json}\nkafka: {output_topic: out}\n"
    )
    with run(rules, dead_address, "t", config) as client:
        wait_until(lambda: client.metric("output_lag") == 0, 600)
        client.process.send_signal(signal.SIGHUP)
        wait_for_line(client.process, tmp_path / "run.log", "the waivers were read again")
    assert all(json.loads(line)["level"] for line in (tmp_path / "run.log").read_text().splitlines())


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--lateness soon", "not a duration"),
        ("--max-ahead 5parsecs", "--max-ahead"),
        ("--listen 9464", "is not an address"),
        ("--accept-loss other", "which is not a --topic"),
        ("--topic a/b", "is not a topic name"),
    ],
)
def test_bad_usage_exits_2_before_a_store_is_made(rules, dead_address, tmp_path, flags, cause):
    usual = ["--rules", rules, "--kafka", dead_address, "--topic", "t", "--listen", "127.0.0.1:0"]
    done = graphwarden("run", *usual, "--store", tmp_path / "store", *flags.split())
    assert (done.returncode, cause in done.stderr, os.listdir(tmp_path)) == (2, True, ["my.rules"])
