"""Checkpoints and first checks beside the judging. Every graph counts as large here."""

import threading

import pytest

from graphwarden.daemon.watched_file import WatchedFile
from graphwarden.history.verification import verify
from graphwarden.persistence import recorder as recorder_module
from monitor.rules import load_rules, parse_rules
from snapshots.store.checkpoints import Checkpoints
from snapshots.store.store import Store, StoreError
from tests.daemon.logs import (
    ALL_RULES,
    KEY,
    STEADY,
    left_open,
    open_ids,
    random_log,
    replayed,
    stored_changes,
)
from tests.daemon.test_recording import OFTEN, SHORT, people, play, resumed
from tests.daemon.test_watchdog import CARELESS, COUNT, VITAL, star
from tests.kafka.broker import wait_until
from tests.stream.rig import put


@pytest.fixture(autouse=True)
def all_graphs_are_large(monkeypatch):
    monkeypatch.setattr(recorder_module, "LARGE_GRAPH", 0)


def roomy(path, rules, storage=OFTEN):
    return resumed(path, rules, storage, has_room=lambda _bytes: True)


@pytest.mark.parametrize("storage", [OFTEN, SHORT], ids=["all kept", "with retention"])
def test_checkpoints_from_frozen_graphs_restore_what_was_there(tmp_path, storage):
    log, changes = random_log(1, 400, 80), []
    for first in range(0, 90, 15):
        with roomy(tmp_path, ALL_RULES, storage) as recorder:
            changes += play(recorder, log, first, first + 14)
            if first % 2:  # Or else one may be cut short.
                recorder.checkpoint_before_stop()
    assert changes == replayed(ALL_RULES, log, 89)
    with Store.open(tmp_path) as store:
        assert store.checkpoints.latest.state.events > 200
        verify(store)


def test_judging_goes_on_during_a_checkpoint_whose_failure_is_not_lost(tmp_path, monkeypatch):
    released = threading.Event()

    def add(*_given, **_named):
        released.wait(60)
        raise StoreError("no space left")

    monkeypatch.setattr(Checkpoints, "add", add)
    with roomy(tmp_path, KEY) as recorder:
        for ts in range(20):
            recorder.record(people(ts, **{f"p{ts}": 1}), ts)
            recorder.maintain()
        assert recorder.store.state.tallies["key"].open == 20
        released.set()
        with pytest.raises(StoreError, match="no space left"):
            wait_until(recorder.maintain)


@pytest.mark.parametrize("seed", range(3))
def test_prepared_rules_find_what_they_would_have_found_from_the_start(tmp_path, seed, monkeypatch):
    monkeypatch.setattr("graphwarden.persistence.preparation._LEVEL_WORDS", 0)
    log, rules = random_log(seed, 300, 60), parse_rules(ALL_RULES)
    with roomy(tmp_path, KEY + STEADY.replace("4", "2")) as recorder:
        play(recorder, log, 0, 20)
        recorder.prepare_rules(rules, {}, retries=True)
        wait_until(lambda: recorder.preparation.is_level() or recorder.preparation.newcomers)
        play(recorder, log, 21, 40)
        assert recorder.store.rules().keys() == {"key", "steady"}
        wait_until(recorder.preparation.is_level)
        recorder.change_rules(rules)
        assert open_ids(recorder.store) == left_open(replayed(ALL_RULES, log, 40))
        play(recorder, log, 41, 45)
    with roomy(tmp_path, ALL_RULES) as recorder:
        play(recorder, log, 46, 70)
        assert open_ids(recorder.store) == left_open(stored_changes(recorder.store))
        assert open_ids(recorder.store) == left_open(replayed(ALL_RULES, log, 70))
        verify(recorder.store)


def test_a_careless_new_rule_holds_up_neither_the_others_nor_the_next_edit(running, source, tmp_path):
    (file := tmp_path / "a.rules").write_text(VITAL + "RULE gone MATCH (p) REQUIRE true;")
    source.send(*star())
    with running(WatchedFile(file, load_rules), 2 * COUNT - 1, rule_budget_ms=3_600_000) as client:
        file.write_text(VITAL + CARELESS)
        wait_until(lambda: "The first check of careless is running" in str(client.status()["causes"]))
        source.send(put(2, "new", props={"n": 0}))
        wait_until(lambda: client.by_rule("violations_open") == {"vital": 101}, 20)
        file.write_text(VITAL.replace("100", "10"))
        wait_until(lambda: client.by_rule("violations_open") == {"vital": 11}, 20)
        wait_until(lambda: not client.status()["blind"])


def test_a_new_rule_over_its_budget_is_suspended_in_the_background(running, source, tmp_path):
    (file := tmp_path / "a.rules").write_text(VITAL)
    source.send(*star())
    with running(WatchedFile(file, load_rules), 2 * COUNT - 1, rule_budget_ms=300) as client:
        file.write_text(VITAL + CARELESS)
        wait_until(lambda: client.blind() == {("careless", "suspended")})
