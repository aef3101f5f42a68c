"""`run --engine flink` with nothing but a broker, over TLS with SASL."""

import json
import os
import re
import subprocess
from contextlib import contextmanager, suppress
from http.client import HTTPConnection

import pytest

from tests.flink.logs import PATIENCE_S, ROOT, command, committed, lines_of, text_of
from tests.kafka.broker import PASSWORD, USERNAME, free_ports, wait_until
from tests.stream.rig import edge, put

pytestmark = [pytest.mark.flink, pytest.mark.slow]

RULES = "RULE adult MATCH (p:Person) REQUIRE p.age >= 18;"
STAMP = 1_700_000_000_123


def person(ts, id, age):
    return put(ts, id, labels=["Person"], props={"age": age})


class Job:
    def __init__(self, broker, folder):
        self.topic, self.output, self.folder = broker.new_topic(), broker.new_topic(), folder
        (self._port,) = free_ports(1)
        (folder / "people.rules").write_text(RULES)
        self._flags = [
            *("--rules", folder / "people.rules", "--kafka", broker.secure_address, "--topic", self.topic),
            *("--output-topic", self.output, "--lateness", "100ms", "--idle-clock", "off"),
            *("--checkpoints", folder / "the state", "--listen", f"127.0.0.1:{self._port}"),
        ]
        certificate, key = broker.folder / "cert.pem", broker.folder / "key.pem"
        login = {"SECURITY_PROTOCOL": "sasl_ssl", "USERNAME": USERNAME, "PASSWORD": PASSWORD}
        files = {"CA_FILE": certificate, "CERT_FILE": certificate, "KEY_FILE": key}
        self._variables = {f"GRAPHWARDEN_KAFKA_{name}": str(text) for name, text in (login | files).items()}
        self._variables["JVM_ARGS"] = "-XX:TieredStopAtLevel=1"  # For a quick start.

    @contextmanager
    def running(self, *flags):
        """It is stopped as a service manager would."""
        words = command("run", "--engine", "flink", *self._flags, *flags)
        with (self.folder / "log").open("w") as log:
            self._process = subprocess.Popen(words, cwd=ROOT, env=os.environ | self._variables, stderr=log)
        try:
            yield
            self._process.terminate()
            assert self._process.wait(PATIENCE_S) == 0, self.log()
            assert PASSWORD not in self.log()
        finally:
            self._process.kill()
            self._process.wait()

    def log(self):
        return (self.folder / "log").read_text()

    def wait_for(self, **wanted):
        wait_until(lambda: wanted.items() <= self._metrics().items(), PATIENCE_S)

    def _metrics(self):
        assert self._process.poll() is None, self.log()
        connection = HTTPConnection("127.0.0.1", self._port, timeout=PATIENCE_S)
        with suppress(OSError):
            connection.request("GET", "/metrics")
            text = connection.getresponse().read().decode()
            found = re.findall(r'^graphwarden_(\w+)(?:\{rule="adult"\})? (\S+)$', text, re.M)
            return {name: float(value) for name, value in found}
        return {}


def send_in_transactions(broker, topic, aborted, kept):
    """Their markers, and what is aborted, take offsets that the connector never shows."""
    with broker.producer(transactional_id=topic, compression_type="zstd") as producer:
        producer.init_transactions()
        for events, end in ((kept, producer.commit_transaction), (aborted, producer.abort_transaction)):
            producer.begin_transaction()
            producer.send(topic, text_of(events)).get(PATIENCE_S)
            end()


def test_order_time_and_dead_letters_are_the_daemons(broker, tmp_path):
    job, first = Job(broker, tmp_path), [person(1000, "ann", 7), person(2000, "bob", 8)]
    send_in_transactions(broker, job.topic, [person(1500, "never", 1)] * 50, first[::-1] * 50)
    with job.running():
        job.wait_for(events_total=100, violations_open=2, ready=1, sealed_timestamp_seconds=2)
        late, stale = person(1200, "ann", 30), person(1300, "bob", 30)
        broker.send(job.topic, [text_of([late, stale]), b"\xff", None], key=b"k")
        job.wait_for(late_events_total=1, stale_events_total=1, bad_records_total=1, tombstones_total=1)
        job.wait_for(events_total=101)
        knows, outdated = edge(3000, "knows", "ann", "bob"), edge(2500, "knows", "bob", "ann")
        broker.send(job.topic, [text_of([knows])])
        job.wait_for(graph_edges=1, sealed_timestamp_seconds=3)
        broker.send(job.topic, [text_of([outdated])])
        job.wait_for(events_total=102, late_events_total=1, stale_events_total=2)
        timeless = {name: value for name, value in person(0, "zoë\t'😀\u2028\n", 9).items() if name != "ts"}
        with broker.producer() as producer:
            producer.send(job.topic, text_of([timeless]), timestamp_ms=STAMP).get(PATIENCE_S)
        job.wait_for(violations_open=2, violations_opened_total=3, graph_nodes=3)

    applied = [*first, late | {"ts": 2001}, knows, timeless | {"ts": STAMP}]
    assert committed(broker.address, job.output) == lines_of(RULES, applied, STAMP)
    letters = [*map(json.loads, committed(broker.address, f"{job.output}.dead-letters"))]
    assert [(each["number"], each["kind"], each["offset"], each["line"]) for each in letters] == [
        (0, "stale", 4, 2),
        (1, "bad", 5, 1),
        (2, "stale", 8, 1),
    ]
    assert (json.loads(letters[0]["raw"]), letters[1]["raw_base64"]) == (stale, "/w==")


@pytest.mark.flink_matrix
def test_each_start_goes_on_from_the_last_and_timers_fire_in_silence(broker, tmp_path):
    job, events = Job(broker, tmp_path), [person(1000, "ann", 7), person(STAMP, "ann", 30)]
    broker.send(job.topic, [text_of([events[0], edge(1000, "knows", "ann", "ann")])])
    with job.running():
        job.wait_for(violations_open=1)
    broker.send(job.topic, [text_of([person(500, "ann", 30), edge(500, "knows", "ann", "bob")])])
    with job.running("--parallelism", 2, "--idle-clock", "wall"):
        job.wait_for(stale_events_total=2, violations_open=1, events_total=2)
        wait_until(lambda: job._metrics()["sealed_timestamp_seconds"] > 2, PATIENCE_S)
    broker.send(job.topic, [text_of(events[1:])])
    with job.running():
        job.wait_for(violations_closed_total=1, stale_events_total=2)
    assert committed(broker.address, job.output) == lines_of(RULES, events, STAMP)
