"""While the twitch log is sent, the daemon is killed 30 times and its broker once. `replay` is the judge."""

import json
import random
import re
import signal
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Protocol

from kafka import KafkaAdminClient, KafkaConsumer, TopicPartition

from benchmarks.measuring import Figure, Setting, expect, run_command
from benchmarks.process_logs import PATIENCE_S
from benchmarks.servers import Daemon, local_broker, running_daemon
from ingest.files.log import SortedLog
from ingest.kafka.clients import create_if_absent
from ingest.kafka.publisher import publish
from snapshots.events.batch import EventBatch

KILLS, SEED = 30, 4


class Broker(Protocol):
    address: str

    def start(self) -> None: ...
    def kill(self) -> None: ...


def run(setting: Setting) -> Iterator[Figure]:
    rules, log = setting.data_file("twitch/shapes.rules"), setting.data_file("twitch/events.jsonl.gz")
    kills, start = setting.scaled(KILLS), time.perf_counter()
    with local_broker(setting.scratch) as broker:
        changes = Trial(broker, setting.scratch, rules, log, "twitch").survive(kills, SEED)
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
                        self._kill_broker(daemon)
                        self.broker.start()
                        daemon.wait_for(_has_sent_all(sent))
                sending.result()
        with self._daemon(total // 12) as daemon:
            metrics = daemon.wait_for(_has_sent_all(total))
            daemon.process.terminate()
            expect("exit status after SIGTERM", daemon.process.wait(PATIENCE_S), 0)
        return self._compare(metrics, total)

    def _kill_broker(self, daemon: Daemon) -> None:
        """At any point of the daemon's work, but not while the broker itself completes a transaction.

        Killed then, Kafka 4.4 can complete it after the restart without writing its markers. It then hangs,
        and no `read_committed` consumer gets past it.
        """
        with closing(KafkaAdminClient(bootstrap_servers=self.broker.address)) as admin:
            daemon.process.send_signal(signal.SIGSTOP)
            quiet = 0
            while quiet < 2:  # Twice in a row, since a request of the daemon's may still be on its way.
                time.sleep(0.05)
                states = (each.state.name for some in admin.list_transactions().values() for each in some)
                quiet = 0 if any(state.startswith("PREPARE") for state in states) else quiet + 1
        self.broker.kill()
        daemon.process.send_signal(signal.SIGCONT)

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

    def _daemon(self, checkpoint_events: int) -> AbstractContextManager[Daemon]:
        flags = {
            "--rules": self.rules,
            "--kafka": self.broker.address,
            "--topic": self.topic,
            "--output-topic": f"{self.topic}-out",
            "--store": self.scratch / "store",
            "--idle-clock": "off",
            "--lateness": self.lateness,
            "--checkpoint-events": checkpoint_events,
        }
        return running_daemon(flags, self.scratch / "daemon.log")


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
