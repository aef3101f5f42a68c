"""Ten million events of churn over a graph of steady size, with ids and values that never come back.

They take the daemon's whole path but for Kafka and HTTP. Memory must stay flat, and with retention the disk.
"""

import mmap
import multiprocessing
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from benchmarks.measuring import Figure, Setting, SkippedError, expect
from graphwarden.daemon.settings import DaemonSettings
from graphwarden.daemon.watched_file import Watched
from graphwarden.daemon.worker import Worker
from ingest.stream.source import Partition, Poll, Records
from monitor.engine.waivers.waivers import Waivers
from monitor.rules import parse_rules
from snapshots.store.folder import bytes_in
from snapshots.store.store import Store

RULES = """
RULE unique_email MATCH (u:User) WHERE SAME lower(u.email) REQUIRE SAME u;
RULE rising_score MATCH (u:User) ACROSS 1 TO 1m WHERE SAME u REQUIRE LATER(u.score) >= u.score;
RULE invited MATCH (u:User) REQUIRE EXISTS { (u)-[:INVITED]-(:User) } FOR 30s;
RULE elder MATCH (a:User)-[:INVITED]->(b:User) REQUIRE a.number < b.number;
"""
EVENTS, USERS = 10_000_000, 100_000
MOST_GROWTH = 1.15  # Of the peak in the last third, over that in the middle third.

_EVENTS_IN_A_STEP, _STEP_MS, _STEPS_IN_A_POLL = 4, 10, 2_500
_FAULT_STEPS = 500
_RETENTION_MS = 1_800_000
_PARTITION = Partition("churn", 0)
_STATM = Path("/proc/self/statm")


@dataclass(frozen=True)
class _Outcome:
    seconds: float
    memory: Sequence[int]
    disk: Sequence[int]


def run(setting: Setting) -> Iterator[Figure]:
    if not _STATM.exists():
        raise SkippedError("needs Linux, to read how much memory is in use")
    steps = setting.scaled(EVENTS // _EVENTS_IN_A_STEP // _STEPS_IN_A_POLL) * _STEPS_IN_A_POLL
    for name, retention_ms in (("with retention", setting.scaled(_RETENTION_MS)), ("keeping all", None)):
        # In a process of its own, whose memory no earlier work has shaped.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            work = process.submit(_soak, setting.scratch / name, steps, setting.scaled(USERS), retention_ms)
            outcome = work.result()
        memory, disk = _peaks(outcome.memory), _peaks(outcome.disk)
        what = (
            f"{steps * _EVENTS_IN_A_STEP:,} events {name}; peak MiB by thirds: memory {memory}, disk {disk}"
        )
        if setting.scale >= 1:
            expect(f"flat memory ({what})", memory[2] <= MOST_GROWTH * memory[1], True)
            expect(f"flat disk ({what})", retention_ms is None or disk[2] <= MOST_GROWTH * disk[1], True)
        yield Figure(what, outcome.seconds)


def _soak(folder: Path, steps: int, users: int, retention_ms: int | None) -> _Outcome:
    settings = DaemonSettings(store=folder, lateness_ms=0, idle_clock="off", retention_ms=retention_ms)
    memory, disk, source = [], [], _Churn(steps, users)
    with (
        Store.open(folder) as store,
        closing(Worker(store, source, settings, Watched(parse_rules(RULES)), Watched(Waivers()))) as worker,
    ):
        worker.warm_up()
        worker.start()
        start = time.perf_counter()
        while store.state.events < steps * _EVENTS_IN_A_STEP:
            worker.step()
            memory.append(int(_STATM.read_text().split()[1]) * mmap.PAGESIZE)
            disk.append(bytes_in(folder))
        seconds, faults = time.perf_counter() - start, steps // _FAULT_STEPS
        opened = {rule: tally.opened for rule, tally in store.state.tallies.items()}
        expect("nodes", worker.status.nodes, min(users, steps))
        expect(
            "violations",
            opened,
            {"unique_email": 2 * faults, "rising_score": faults, "invited": 0, "elder": 0},
        )
    return _Outcome(seconds, memory, disk)


class _Churn:
    """In each step a user joins, invited by the last, whose score changes. The oldest user leaves."""

    def __init__(self, steps: int, users: int) -> None:
        self._steps, self._users, self._step = steps, users, 0

    def start(self, positions: Mapping[Partition, int]) -> None:
        pass

    def poll(self, timeout_s: float, paused: Collection[Partition]) -> Poll:
        steps = range(self._step, min(self._step + _STEPS_IN_A_POLL, self._steps))
        self._step = steps.stop
        records = [Records(_PARTITION, steps, steps, list(map(self._record, steps)))] if steps else []
        return Poll(records, {_PARTITION: self._step}, {_PARTITION: self._steps})

    def close(self) -> None:
        pass

    def _record(self, n: int) -> bytes:
        is_faulty, head = n % _FAULT_STEPS == _FAULT_STEPS - 1, f'{{"ts":{n * _STEP_MS},"op":'
        user = f'"number":{n},"score":{n},"email":"User{n - is_faulty}@example.org"'
        score = f'"type":"node","id":"u{n - 1}","props":{{"score":{-1 if is_faulty else n + 0.5}}}'
        return (
            f'{head}"put","type":"node","id":"u{n}","labels":["User"],"props":{{{user}}}}}\n'
            f'{head}"put","type":"edge","label":"INVITED","from":"u{n - 1}","to":"u{n}"}}\n'
            + (f'{head}"patch",{score}}}\n' if n else f'{head}"tick"}}\n')
            + f'{head}"delete","type":"node","id":"u{n - self._users}","detach":true}}'
        ).encode()


def _peaks(samples: Sequence[int]) -> list[int]:
    third = len(samples) / 3
    return [max(samples[int(third * part) : int(third * (part + 1)) + 1]) >> 20 for part in range(3)]
