"""A seeded simulation: the daemon's work dies at each step in turn, and must end as an unbroken run does.

A step is the moment before or after a write to the store, or an exchange with the output topic. Writes are
those of batches, checkpoints and their parts, retention, a change of rules, and the outbox's mark.
"""

import random
import shutil
from contextlib import ExitStack, closing, suppress
from itertools import count

import pytest

from graphwarden.daemon.outbox import Outbox
from graphwarden.daemon.settings import DaemonSettings
from graphwarden.daemon.watched_file import Watched
from graphwarden.daemon.worker import Worker
from graphwarden.history.verification import verify
from ingest.decoding.objects import encode_event
from ingest.stream.source import Partition, Poll, Records
from monitor.engine.waivers.waivers import Waivers
from monitor.rules import parse_rules
from snapshots.store import checkpoints
from snapshots.store.database import Database
from snapshots.store.store import Store
from tests.daemon.logs import ALL_RULES, KEY, LINKED, ORDERED, RISING, STEADY, random_log, replayed
from tests.daemon.topic import Topic, at_once

FIRST_RULES = parse_rules(ORDERED + STEADY + KEY + RISING)
LATER_RULES = parse_rules(ORDERED + STEADY.replace("TO 4", "TO 3") + LINKED + RISING)
LATENESS, CHANGE_AT, END = 6, 14, 40
RECORDS_IN_A_POLL = 6


class Crash(BaseException):
    pass


class Shuffled:
    """A log on two partitions, out of order within the lateness, with a bad record. A poll takes 1 ms."""

    def __init__(self, seed):
        rng, self.log, self._now = random.Random(seed), random_log(seed, 60, 30), count()
        lines = [
            (event.ts + rng.randrange(LATENESS), encode_event(event)[:-1] + b',"seq":%d}' % seq)
            for seq, event in enumerate(self.log)
        ]
        self._values = {Partition("t", 0): [b"oops"], Partition("t", 1): []}
        for _, line in [*sorted(lines), (END, b'{"op": "tick", "ts": %d}' % END)]:
            rng.choice(list(self._values.values())).append(line)

    def start(self, positions):
        self._positions = {partition: positions.get(partition, 0) for partition in self._values}

    def poll(self, timeout_s, paused):
        polled = []
        for partition, start in self._positions.items():
            if values := self._values[partition][start : start + RECORDS_IN_A_POLL]:
                polled.append(
                    Records(partition, range(start, start + len(values)), [0] * len(values), values)
                )
            self._positions[partition] += len(values)
        ends = {partition: len(values) for partition, values in self._values.items()}
        return Poll(polled, dict(self._positions), ends, confirmed_ms=next(self._now))


class RulesByTime(Watched):
    """They change once the sealed time has reached `CHANGE_AT`."""

    def __init__(self, store, later):
        self._store, self._later = store, later
        super().__init__(FIRST_RULES)
        self.refresh(forced=False)

    def refresh(self, *, forced):
        is_due = (self._store.state.sealed or 0) >= CHANGE_AT and self.value is not self._later
        self.value = self._later if is_due else self.value
        return is_due


class Simulation:
    def __init__(self, path, seed, later_rules, monkeypatch):
        self._path, self.source, self._later_rules = path, Shuffled(seed), later_rules
        self._settings = DaemonSettings(
            store=path, lateness_ms=LATENESS, idle_clock="off", checkpoint_events=15, retention_ms=8
        )
        write = Database.write

        def mortal_write(database, batch):
            self._step()
            write(database, batch)
            self._step()

        monkeypatch.setattr(Database, "write", mortal_write)
        monkeypatch.setattr(checkpoints, "_WRITE_BYTES", 500)  # So that a checkpoint takes several writes.

    def run(self, fatal_steps=()):
        """Returns all that a user could see at the end."""
        shutil.rmtree(self._path, ignore_errors=True)
        self.steps, self._fatal_steps, topic = 0, fatal_steps, Topic(self._step)
        while True:
            with suppress(Crash):
                return self._live(topic)

    def _live(self, topic):
        with ExitStack() as resources:
            store = resources.enter_context(Store.open(self._path))
            outbox, rules = Outbox(store, topic, at_once), RulesByTime(store, self._later_rules)
            worker = Worker(store, self.source, self._settings, rules, Watched(Waivers()), outbox=outbox)
            resources.enter_context(closing(worker)).start()
            while store.state.sealed != END or outbox.lag:
                worker.step()
            verify(store)
            state = store.state
            counters = state.events, state.late, state.bad, state.changes, state.tallies, state.rule_changes
            assert state.base is not None
            return topic.changes(), list(store.open_violations()), counters, store.offsets(), store.waiting()

    def _step(self):
        self.steps += 1
        if self.steps in self._fatal_steps:
            raise Crash


@pytest.mark.slow
def test_a_crash_at_any_step_changes_nothing(tmp_path, monkeypatch):
    simulation = Simulation(tmp_path / "store", 0, LATER_RULES, monkeypatch)
    unbroken = simulation.run()
    assert {change["rule"] for change in unbroken[0]} == {rule.name for rule in parse_rules(ALL_RULES)}
    for step in range(1, simulation.steps + 1):
        assert simulation.run({step}) == unbroken, f"after a crash at step {step}"


@pytest.mark.parametrize("seed", range(1, 5))
def test_after_many_crashes_the_output_topic_has_what_replay_gives(tmp_path, monkeypatch, seed):
    simulation = Simulation(tmp_path / "store", seed, FIRST_RULES, monkeypatch)
    changes, *_ = simulation.run(set(random.Random(seed).sample(range(150), 25)))
    assert changes == replayed(ORDERED + STEADY + KEY + RISING, simulation.source.log, END)
