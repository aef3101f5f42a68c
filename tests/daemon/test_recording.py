"""A crash before or after any write changes nothing."""

import json
import random
from contextlib import closing

import msgspec
import pytest

from graphwarden.recording import Recorder, new_recording
from monitor.engine import Engine
from monitor.rules.parser import parse_rules
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op
from snapshots.store.store import Store, StoreError

RULES = parse_rules("""
RULE ordered MATCH (a)-[:R]->(b) REQUIRE a.n <= b.n FOR 2;
RULE steady MATCH (a) ACROSS 1 TO 4 WHERE SAME a REQUIRE SAME a.n;
RULE key MATCH (a) WHERE SAME a.n REQUIRE SAME a;
""")
END = 100


def random_log(seed):
    rng = random.Random(seed)

    def event(ts):
        a, b = rng.sample("abcde", 2)
        node = Event(ts, Op.PUT_NODE, a, props={"n": rng.randrange(4)})
        return rng.choice(
            [node, node, Event(ts, Op.PUT_EDGE, a + b, None, "R", a, b), Event(ts, Op.DETACH_NODE, a)]
        )

    return EventBatch.of(map(event, sorted(rng.choices(range(25), k=60))))


@pytest.mark.parametrize("seed", range(3))
def test_with_a_crash_at_every_write_the_store_equals_an_unbroken_run(tmp_path, seed):
    log = random_log(seed)
    with Engine(RULES) as engine:
        expected = msgspec.json.encode(engine.feed(log) + engine.seal(END))
        still_open = {violation.id for violation in engine.open_violations()}
    for start in range(0, len(log), 7):
        for is_written in (False, True):
            with Store.open(tmp_path) as store, closing(Recorder(store, RULES)) as recorder:
                recorder.restore()
                (recorder if is_written else recorder.engine).feed(log.slice(start, start + 7))
    with Store.open(tmp_path) as store, closing(Recorder(store, RULES)) as recorder:
        recorder.restore()
        recorder.seal(END)
        assert list(map(json.loads, store.changes())) == json.loads(expected) != []
        assert {json.loads(line)["id"] for _, line in store.open_violations()} == still_open


def test_judging_anew_starts_over_if_it_is_cut_short(tmp_path):
    with new_recording(tmp_path / "cut", RULES[:1]) as cut, new_recording(tmp_path / "whole", RULES) as whole:
        for recorder in (cut, whole):
            recorder.feed(random_log(0))
            recorder.seal(END)
        with closing(Recorder(cut.store, RULES)) as recorder, pytest.raises(ZeroDivisionError):
            recorder.restore(lambda: 1 / 0)
        with closing(Recorder(cut.store, RULES)) as recorder:
            assert not recorder.results_are_current
            recorder.restore()
        assert (cut.store.state, list(cut.store.changes())) == (
            whole.store.state,
            list(whole.store.changes()),
        )


def test_a_replay_does_not_write_over_a_history(tmp_path):
    with new_recording(tmp_path, RULES) as recorder:
        recorder.feed(random_log(0))
    with (
        pytest.raises(StoreError, match=r"already has a history \(60 events\)"),
        new_recording(tmp_path, RULES),
    ):
        pass
