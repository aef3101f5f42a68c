"""`run` catching up with a real broker, beside a kafka-python loop that only reads the same records."""

import shutil
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from kafka import KafkaConsumer, TopicPartition

from benchmarks.measuring import Figure, Setting, expect, run_command, seconds_of
from benchmarks.servers import local_broker, running_daemon
from benchmarks.twitch import Twitch

PARTITIONS = 3
LEAST_SHARE_OF_ITS_RATE = 0.7

_SCRAPE_PAUSE_S = 0.05  # Scrapes take the daemon's time too.
_RECORDS_IN_A_POLL = 10_000


def run(setting: Setting) -> Iterator[Figure]:
    twitch, first_line = Twitch.load(setting), setting.scratch / "first.jsonl"
    first_line.write_bytes(twitch.node_lines[0])
    with local_broker(setting.scratch) as broker:

        def publish(log: Path) -> float:
            flags = "--kafka", broker.address, "--topic", log.stem, "--partitions", str(PARTITIONS)
            return run_command("publish", log, *flags, status=0)[0]

        def catch_up(topic: str, count: int, wanted: Counter[str]) -> float:
            shutil.rmtree(store := setting.scratch / "store", ignore_errors=True)
            flags = {"--rules": twitch.rules, "--kafka": broker.address, "--topic": topic, "--store": store}
            flags |= {"--lateness": "0", "--idle-clock": "off"}
            with running_daemon(flags, setting.scratch / "daemon.log") as daemon:
                start = time.perf_counter()
                metrics = daemon.wait_for(lambda metrics: metrics["events_total"] >= count, _SCRAPE_PAUSE_S)
                seconds = time.perf_counter() - start
            expect(
                "events, and late ones", (metrics["events_total"], metrics["late_events_total"]), (count, 0)
            )
            expect("open violations", open_violations(metrics), wanted)
            return seconds

        publishing = -publish(first_line) + publish(twitch.write(setting.scratch / "twitch.jsonl"))
        catch_up("first", 1, Counter())  # Compiles, if need be.
        theirs = setting.best(lambda: _only_read(broker.address, "twitch", len(twitch)))
        start_up = setting.best(lambda: catch_up("first", 1, Counter()))
        whole = setting.best(lambda: catch_up("twitch", len(twitch), twitch.open_counts()))
    what = f"run on twitch's {len(twitch):,} records, five rules, less {start_up:.2f} s of start-up"
    yield Figure(
        what, whole - start_up, "kafka-python, reading", theirs, round(1 / LEAST_SHARE_OF_ITS_RATE, 2)
    )
    yield Figure("publish of twitch, less that of one line", publishing)


def open_violations(metrics: Counter[str]) -> Counter[str]:
    prefix = "violations_open "
    return +Counter({name.removeprefix(prefix): metrics[name] for name in metrics if name.startswith(prefix)})


def _only_read(address: str, topic: str, count: int) -> float:
    partitions = [TopicPartition(topic, number) for number in range(PARTITIONS)]
    with closing(KafkaConsumer(bootstrap_servers=address, max_poll_records=_RECORDS_IN_A_POLL)) as consumer:
        consumer.assign(partitions)
        expect("records", sum(consumer.end_offsets(partitions).values()), count)  # It also connects.
        consumer.seek_to_beginning(*partitions)

        def read() -> None:
            left = count
            while left:
                left -= sum(map(len, consumer.poll(timeout_ms=1000).values()))

        return seconds_of(read)
