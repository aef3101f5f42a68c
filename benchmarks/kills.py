"""While the twitch log is sent, the daemon is killed 30 times and its broker once. `replay` is the judge."""

import json
import random
import re
import shutil
import socket
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from itertools import pairwise
from pathlib import Path
from typing import Any, Protocol

from kafka import KafkaConsumer, TopicPartition
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.measuring import Figure, Setting, SkippedError, WrongAnswerError, expect, run_command
from ingest.files.log import SortedLog
from ingest.kafka.clients import create_if_absent
from ingest.kafka.publisher import publish
from snapshots.events.batch import EventBatch

KILLS, SEED = 30, 4
_KAFKA_LOCAL = Path(__file__).resolve().parents[1] / "deploy" / "kafka-local"
_PATIENCE_S = 900  # A first start compiles kernels, or fetches Kafka.


class Broker(Protocol):
    address: str

    def start(self) -> None: ...
    def kill(self) -> None: ...


def run(setting: Setting) -> Iterator[Figure]:
    rules, log = setting.data_file("twitch/shapes.rules"), setting.data_file("twitch/events.jsonl.gz")
    if not (shutil.which("java") and shutil.which("mvn")):
        raise SkippedError("needs Java and Maven, for a Kafka broker")
    kills, broker, start = setting.scaled(KILLS), _LocalBroker(setting.scratch / "kafka"), time.perf_counter()
    try:
        broker.start()
        changes = Trial(broker, setting.scratch, rules, log, "twitch").survive(kills, SEED)
    finally:
        broker.kill()
    what = f"twitch, {kills} kills and a broker's: all {changes:,} changes sent once"
    yield Figure(what, time.perf_counter() - start)


@dataclass(frozen=True)
class Trial:
    broker: Broker
    scratch: Path
    rules: Path
    log: Path
    topic: str
    lateness: str = "5s"

    def survive(self, kills: int, seed: int) -> int:
        """Returns the number of violation changes. Raises `WrongAnswerError` if any is lost or doubled."""
        rng, parts = random.Random(seed), _parts_of(self.log, kills)
        total, sent = sum(map(len, parts)), 0
        create_if_absent([self.broker.address], self.topic, 3)
        with ThreadPoolExecutor(1) as sender:
            for number, part in enumerate(parts):
                mark, sent = sent + rng.randrange(len(part) + 1), sent + len(part)
                with self._daemon(total // 12) as daemon:
                    if number % 6 == 5:  # While it restores, or sends what the last one left.
                        time.sleep(rng.uniform(0, 1))
                        sending = sender.submit(publish, [part], self.broker.address, self.topic)
                    else:
                        daemon.wait_for(lambda metrics: metrics["ready"] == 1)
                        sending = sender.submit(publish, [part], self.broker.address, self.topic)
                        daemon.wait_for(_has_reached(mark, or_is_sending=number % 2 == 1))
                        time.sleep(rng.uniform(0, 0.05))
                    if number == kills // 2:
                        sending.result()
                        self.broker.kill()
                        self.broker.start()
                        daemon.wait_for(_has_sent_all(sent))
                sending.result()
        with self._daemon(total // 12) as daemon:
            metrics = daemon.wait_for(_has_sent_all(total))
            daemon.process.terminate()
            expect("exit status after SIGTERM", daemon.process.wait(_PATIENCE_S), 0)
        return self._compare(metrics, total)

    def _compare(self, metrics: Counter[str], event_count: int) -> int:
        _, replay = run_command("replay", self.rules, self.log, "--format", "jsonl", status=1)
        lines = replay.stdout.splitlines()
        changes = list(map(json.loads, lines))
        expect(
            "events, and late ones", (metrics["events_total"], metrics["late_events_total"]), (event_count, 0)
        )
        expected = [(change["id"], line) for change, line in zip(changes, lines, strict=True)]
        expect("the output topic", read_committed(self.broker.address, f"{self.topic}-out"), expected)
        counts = Counter(f"violations_{change['change']}_total {change['rule']}" for change in changes)
        counted = {
            name: value
            for name, value in metrics.items()
            if re.match(r"violations_\w+_total ", name) and value
        }
        expect("the counters", counted, dict(counts))
        run_command("store", "verify", self.scratch / "store", status=0)
        return len(changes)

    @contextmanager
    def _daemon(self, checkpoint_events: int) -> Iterator["_Daemon"]:
        flags = {
            "--rules": self.rules,
            "--kafka": self.broker.address,
            "--topic": self.topic,
            "--output-topic": f"{self.topic}-out",
            "--store": self.scratch / "store",
            "--listen": "127.0.0.1:0",
            "--idle-clock": "off",
            "--lateness": self.lateness,
            "--checkpoint-events": checkpoint_events,
        }
        command = [
            sys.executable,
            "-m",
            "graphwarden",
            "run",
            *(f"{flag}={value}" for flag, value in flags.items()),
        ]
        log = self.scratch / "daemon.log"
        with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as process:
            try:
                yield _Daemon(process, log)
                expect(f"the daemon's life ({log.read_text()[-500:]})", process.poll() in (None, 0), True)
            finally:
                process.kill()


class _Daemon:
    def __init__(self, process: "subprocess.Popen[bytes]", log: Path) -> None:
        self.process, self._log = process, log
        self._address = _wait_for_line(process, log, r"listening on http://(\S+)\n")[1]

    def wait_for(self, condition: Callable[[Counter[str]], bool]) -> Counter[str]:
        """Metrics are named without their prefix, and with their labels' values after spaces."""
        deadline = time.monotonic() + _PATIENCE_S
        while time.monotonic() < deadline and self.process.poll() is None:
            if condition(metrics := self._metrics()):
                return metrics
            time.sleep(0.02)
        raise WrongAnswerError(f"the daemon has stalled or died: {self._log.read_text()[-2000:]}")

    def _metrics(self) -> Counter[str]:
        with closing(HTTPConnection(self._address, timeout=_PATIENCE_S)) as connection:
            try:
                connection.request("GET", "/metrics")
                text = connection.getresponse().read().decode()
            except ConnectionError:
                text = ""
        families: Any = text_string_to_metric_families(text)
        return Counter(
            {
                " ".join([sample.name.removeprefix("graphwarden_"), *sample.labels.values()]): int(
                    sample.value
                )
                for family in families
                for sample in family.samples
            }
        )


class _LocalBroker:
    def __init__(self, folder: Path) -> None:
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._folder, self._port = folder, free.getsockname()[1]
        self.address = f"127.0.0.1:{self._port}"

    def start(self) -> None:
        log = self._folder.with_suffix(".log")
        with log.open("w") as output:
            command = [str(_KAFKA_LOCAL), str(self._port), str(self._folder)]
            self._process = subprocess.Popen(command, stdout=output, stderr=output)
        _wait_for_line(self._process, log, "Kafka Server started")

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()


def read_committed(address: str, topic: str) -> list[tuple[str, str]]:
    """The keys and values of a topic of one partition, as any other program would read them."""
    partition, records = TopicPartition(topic, 0), []
    with closing(KafkaConsumer(bootstrap_servers=address, isolation_level="read_committed")) as consumer:
        consumer.assign([partition])
        consumer.seek_to_beginning(partition)
        end = consumer.end_offsets([partition])[partition]
        while consumer.position(partition) < end:
            records += consumer.poll(timeout_ms=200).get(partition, [])
    return [(record.key.decode(), record.value.decode()) for record in records]


def _has_reached(events: int, *, or_is_sending: bool) -> Callable[[Counter[str]], bool]:
    return lambda metrics: metrics["events_total"] >= events or (or_is_sending and metrics["output_lag"] > 0)


def _has_sent_all(events: int) -> Callable[[Counter[str]], bool]:
    return lambda metrics: (
        (metrics["ready"], metrics["output_lag"]) == (1, 0) and metrics["events_total"] >= events
    )


def _parts_of(log: Path, count: int) -> Sequence[EventBatch]:
    """Silence seals the newest time, so the sending may pause only between two times."""
    with SortedLog.read([str(log)]) as events:
        whole = EventBatch.concat(list(events.batches(1 << 20)))
    later = int(whole.ts.searchsorted(whole.ts[0], "right"))  # The first time may be a whole graph.
    marks = (later + (len(whole) - later) * part // count for part in range(1, count))
    cuts = [0, *(int(whole.ts.searchsorted(whole.ts[mark])) for mark in marks), len(whole)]
    return [whole.slice(start, stop) for start, stop in pairwise(cuts)]


def _wait_for_line(process: "subprocess.Popen[bytes]", log: Path, pattern: str) -> re.Match[str]:
    deadline = time.monotonic() + _PATIENCE_S
    while time.monotonic() < deadline and process.poll() is None:
        if found := re.search(pattern, log.read_text()):
            return found
        time.sleep(0.02)
    raise WrongAnswerError(f"{process.args!r} has not started: {log.read_text()[-2000:]}")
