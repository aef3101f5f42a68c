"""The same commands on an embedded Flink cluster and in the single process, on one machine.

It shows what Flink costs. What more machines gain is the `routing` benchmark's to show.
"""

import time
from collections import Counter
from collections.abc import Iterator
from importlib.util import find_spec
from itertools import count
from pathlib import Path

from benchmarks.measuring import Figure, Setting, SkippedError, expect, run_command
from benchmarks.reading import PARTITIONS, open_violations
from benchmarks.servers import local_broker, running_daemon
from benchmarks.twitch import Twitch

PARALLELISMS = 1, 2
COPIES = 8  # For `replay`. One copy takes less time than a job's start varies by.

_SCRAPE_PAUSE_S = 0.1


def run(setting: Setting) -> Iterator[Figure]:
    if find_spec("pyflink") is None:
        raise SkippedError("needs PyFlink: run `make flink-bench`")
    twitch, first_line = Twitch.load(setting), setting.scratch / "first.jsonl"
    first_line.write_bytes(twitch.node_lines[0])
    log = twitch.write(setting.scratch / "twitch.jsonl")
    yield from _replays(setting, twitch, first_line)
    yield from _streams(setting, twitch, log, first_line)


def _replays(setting: Setting, twitch: Twitch, first_line: Path) -> Iterator[Figure]:
    log = twitch.write_copies(setting.scratch / "copies.jsonl", COPIES)
    _, done = run_command("replay", twitch.rules, log, status=int(bool(twitch.changes)))  # It may compile.
    changes = done.stdout.splitlines()
    expect("changes", len(changes), COPIES * len(twitch.changes))

    def replay(path: Path, wanted: list[str], *flags: str) -> float:
        seconds, done = run_command("replay", twitch.rules, path, *flags, status=int(bool(wanted)))
        expect("changes", done.stdout.splitlines(), wanted)
        return seconds

    def times(*flags: str) -> tuple[float, float]:
        whole = setting.best(lambda: replay(log, changes, *flags))
        return setting.best(lambda: replay(first_line, [], *flags)), whole

    alone = times()
    for parallelism in PARALLELISMS:
        sharded = times("--engine=flink", f"--parallelism={parallelism}")
        yield _figure(f"replay of {COPIES} copies", parallelism, COPIES * len(twitch), sharded, alone)


def _streams(setting: Setting, twitch: Twitch, log: Path, first_line: Path) -> Iterator[Figure]:
    names = map("run-{}".format, count())
    with local_broker(setting.scratch) as broker:

        def catch_up(topic: str, events: int, wanted: Counter[str], parallelism: int | None) -> float:
            name = next(names)
            flags = {"--rules": twitch.rules, "--kafka": broker.address, "--topic": topic}
            flags |= {"--output-topic": name, "--lateness": "0", "--idle-clock": "off"}
            flags["--checkpoints" if parallelism else "--store"] = setting.scratch / name
            flags |= {"--engine": "flink", "--parallelism": parallelism} if parallelism else {}
            start = time.perf_counter()
            with running_daemon(flags, setting.scratch / "daemon.log") as daemon:
                metrics = daemon.wait_for(lambda metrics: metrics["events_total"] >= events, _SCRAPE_PAUSE_S)
                seconds = time.perf_counter() - start
                daemon.process.terminate()
                daemon.process.wait()
            expect(
                "events, and late ones", (metrics["events_total"], metrics["late_events_total"]), (events, 0)
            )
            expect("open violations", open_violations(metrics), wanted)
            return seconds

        def times(parallelism: int | None) -> tuple[float, float]:
            whole = setting.best(lambda: catch_up(log.stem, len(twitch), twitch.open_counts(), parallelism))
            return setting.best(lambda: catch_up(first_line.stem, 1, Counter(), parallelism)), whole

        for path in (first_line, log):
            flags = "--kafka", broker.address, "--topic", path.stem, "--partitions", str(PARTITIONS)
            run_command("publish", path, *flags, status=0)
        alone = times(None)
        for parallelism in PARALLELISMS:
            yield _figure("run", parallelism, len(twitch), times(parallelism), alone)


def _figure(
    command: str, parallelism: int, events: int, sharded: tuple[float, float], alone: tuple[float, float]
) -> Figure:
    """Each pair is the time for one event, and that for all."""
    seconds, theirs = sharded[1] - sharded[0], alone[1] - alone[0]
    what = (
        f"{command} of twitch at parallelism {parallelism}, less {sharded[0]:.0f} s of start-up: "
        f"{events / seconds:,.0f} events a second"
    )
    return Figure(what, seconds, f"the single process, {events / theirs:,.0f}", theirs)
