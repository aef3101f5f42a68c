"""Checkpoints, continued stores, rule changes and retention, each against an engine that never stopped."""

from contextlib import closing, contextmanager

import pytest

from graphwarden.history.verification import verify
from graphwarden.persistence import checkpoint_policy
from graphwarden.persistence.checkpoint_policy import StorageSettings
from graphwarden.persistence.logs import new_recording
from graphwarden.persistence.recorder import Recorder
from monitor.rules import parse_rules
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op
from snapshots.store.records import Commit, Intake
from snapshots.store.store import Store, StoreError
from tests.daemon.logs import (
    ALL_RULES,
    KEY,
    ORDERED,
    RISING,
    STEADY,
    as_json,
    between,
    left_open,
    open_ids,
    random_log,
    record,
    replayed,
    stored_changes,
)

OFTEN = StorageSettings(checkpoint_events=10)
SHORT = StorageSettings(checkpoint_events=10, retention_ms=2)


@contextmanager
def resumed(path, rules, storage=OFTEN, **options):
    with Store.open(path) as store, closing(Recorder(store, storage=storage, **options)) as recorder:
        recorder.restore(parse_rules(rules))
        recorder.change_rules(parse_rules(rules))
        yield recorder


def play(recorder, log, first, last):
    changes = []
    for ts in range(first, last + 1):
        changes += recorder.record(between(log, ts, ts), ts)
        recorder.maintain()
    return as_json(changes)


def without_closing_values(change):
    """They are those of the opening, which for a new rule is at another time."""
    return change if change["change"] == "opened" else {**change, "values": None, "group": None}


def people(ts, **ages):
    return EventBatch.of(Event(ts, Op.PUT_NODE, name, props={"n": age}) for name, age in ages.items())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("storage", [OFTEN, SHORT], ids=["all kept", "with retention"])
def test_a_log_in_many_pieces_gives_what_the_whole_gives(tmp_path, seed, storage):
    log, changes = random_log(seed, 200, 80), []
    for first in range(0, 90, 9):
        changes += record(tmp_path, ALL_RULES, between(log, first, first + 8), first + 8, 4, storage=storage)
    assert changes == replayed(ALL_RULES, log, 89)
    with Store.open(tmp_path) as store:
        assert stored_changes(store) == changes[store.forgotten.changes :]
        assert open_ids(store) == left_open(changes)
        assert (store.forgotten.events > 150) == (storage is SHORT)
        assert verify(store).replayed_changes == len(changes) - store.forgotten.changes


def test_a_graph_that_only_grows_is_saved_each_time_it_has_doubled(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint_policy, "LEAST_CHECKPOINT_EVENTS", 10)
    with resumed(tmp_path, KEY, StorageSettings()) as recorder:
        saved = set()
        for ts in range(100):
            recorder.record(people(ts, **{f"p{ts}": ts}), ts)
            recorder.maintain()
            saved.update(each.elements for each in recorder.store.checkpoints.all)
    assert saved == {10, 20, 40, 80}


@pytest.mark.parametrize(("least", "saved_events"), [(50, [50]), (51, [])])
def test_a_long_replay_ends_with_a_checkpoint(tmp_path, monkeypatch, least, saved_events):
    monkeypatch.setattr(checkpoint_policy, "LEAST_CHECKPOINT_EVENTS", least)
    record(tmp_path, ALL_RULES, random_log(0, 50, 20), 20, 4, storage=StorageSettings(checkpoint_events=1000))
    with Store.open(tmp_path) as store:
        assert [each.state.events for each in store.checkpoints.all] == saved_events


def test_a_restart_reads_no_event_from_before_the_checkpoint(tmp_path, monkeypatch):
    record(tmp_path, ALL_RULES, random_log(0, 505, 200), 200, 4, storage=OFTEN)
    read, batches = [], Store.batches
    monkeypatch.setattr(
        Store, "batches", lambda *given, **named: (read.extend(b) or b for b in batches(*given, **named))
    )
    with resumed(tmp_path, ALL_RULES) as recorder:
        assert 0 <= len(read) < 10
        assert len(recorder.store.checkpoints.all) < 505 / 20


def test_a_log_that_does_not_follow_the_history_leaves_the_store_alone(tmp_path):
    log = random_log(0)
    changes = record(tmp_path, KEY, log, 24)
    with pytest.raises(StoreError, match=r"already has a history up to .*00.024Z, and the input begins at"):
        record(tmp_path, STEADY, between(log, 24, 24), 30)
    with Store.open(tmp_path) as store:
        assert (stored_changes(store), list(store.rules())) == (changes, ["key"])


def test_a_log_does_not_jump_the_events_that_wait_in_a_store(tmp_path):
    with Store.open(tmp_path) as store:
        store.commit(Commit(intake=Intake(waiting={0: b"run"})))
    with pytest.raises(StoreError, match="still wait"):
        record(tmp_path, KEY, random_log(0), 24)


def test_a_continuing_log_counts_only_its_own_changes(tmp_path):
    record(tmp_path, KEY, people(0, a=1, b=1), 0)
    with new_recording(tmp_path, parse_rules(KEY)) as recording:
        recording.feed(people(1, c=2))
        recording.seal(1)
        counts = recording.counts()["key"]
    assert (counts.open, counts.opened) == (2, 0)


@pytest.mark.parametrize("rules", [KEY, KEY + STEADY])
def test_a_replay_that_was_cut_short_within_a_time_can_be_continued(tmp_path, rules):
    with new_recording(tmp_path, parse_rules(KEY)) as recording:
        recording.feed(people(0, a=1, b=1))
    changes = record(tmp_path, rules, people(5, a=2), 5)
    assert [each["ts"] for each in changes if each["rule"] == "key"] == [0, 0, 5, 5]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("restarts", [False, True])
def test_a_new_rule_goes_on_as_if_it_had_always_run(tmp_path, seed, restarts):
    log = random_log(seed, 200, 80)
    with resumed(tmp_path, KEY) as recorder:
        changes = play(recorder, log, 0, 40)
        changes += as_json(recorder.change_rules(parse_rules(ALL_RULES)))
        assert left_open(changes) == left_open(replayed(ALL_RULES, log, 40))
        later = play(recorder, log, 41, 41 if restarts else 90)
    with resumed(tmp_path, ALL_RULES) as recorder:
        later += play(recorder, log, recorder.store.state.sealed + 1, 90)
        expected = [each for each in replayed(ALL_RULES, log, 90) if each["ts"] > 40]
        assert list(map(without_closing_values, later)) == list(map(without_closing_values, expected))
        assert (stored_changes(recorder.store), recorder.store.state.partial) == (changes + later, {})
        assert verify(recorder.store).replayed_changes > len(later)


def test_an_edit_changes_only_what_differs_and_a_removal_closes_all(tmp_path):
    def change_to(text):
        changes = recorder.change_rules(parse_rules(text + KEY))
        return sorted((each.change, each.match["p"], each.ts) for each in changes)

    with resumed(tmp_path, "RULE r MATCH (p) REQUIRE p.n > 2;" + KEY) as recorder:
        recorder.record(people(7, a=1, b=2, c=3), 7)
        assert change_to("// A comment.\nrule r match (p) require p.n>2;") == []
        assert recorder.store.state.rule_changes == 1
        assert change_to("RULE r MATCH (p) REQUIRE p.n = 1;") == [("closed", "a", 7), ("opened", "c", 7)]
        assert change_to('RULE r {severity: "critical"} MATCH (p) REQUIRE p.n < 3;') == [
            ("closed", "b", 7),
            ("closed", "c", 7),
            ("opened", "c", 7),
        ]
        assert recorder.store.state.tallies["r"].opened == 4
        assert change_to("") == [("closed", "c", 7)]
        assert (list(recorder.store.state.tallies), open_ids(recorder.store)) == (["key"], set())
        verify(recorder.store)


def test_a_window_that_reaches_behind_retention_is_partial_until_it_has_passed(tmp_path):
    log, wide = random_log(1, 200, 80), STEADY.replace("TO 4", "TO 30")
    with resumed(tmp_path, KEY, SHORT) as recorder:
        play(recorder, log, 0, 40)
        until = recorder.store.base.sealed + 30
        recorder.change_rules(parse_rules(KEY + wide + RISING + ORDERED))
        assert recorder.store.state.partial == {"steady": until, "rising": None}
        play(recorder, log, 41, until - 1)
    with resumed(tmp_path, KEY + wide + RISING + ORDERED, SHORT) as recorder:
        assert "steady" in recorder.store.state.partial
        play(recorder, log, until, until)
        assert recorder.store.state.partial == {"rising": None}
        assert open_ids(recorder.store, "steady") == left_open(replayed(wide, log, until))


def test_a_rule_that_explodes_stays_suspended_until_it_fits_and_the_others_go_on(tmp_path):
    rules = "RULE pairs MATCH (a), (b) REQUIRE a.n <> b.n;" + KEY
    with resumed(tmp_path, rules, most_rows=500) as recorder:
        recorder.record(people(0, a=1, b=1), 0)
        recorder.record(people(1, **{f"p{n}": 7 for n in range(40)}), 1)
        recorder.maintain()
        before = recorder.store.state
        assert (list(before.suspended), before.tallies["pairs"].open, before.tallies["key"].open) == (
            ["pairs"],
            2,
            42,
        )
    with resumed(tmp_path, rules, most_rows=500) as recorder:
        assert recorder.store.state == before
        recorder.engine.add_rules = lambda rules, **_: pytest.fail("it was tried again") if rules else []
        assert recorder.change_rules(parse_rules(rules), retries=False) == []
        assert recorder.store.state == before
    with resumed(tmp_path, rules) as recorder:
        assert (recorder.store.state.suspended, recorder.store.state.tallies["pairs"].opened) == (
            {},
            2 + 40 * 39,
        )
        verify(recorder.store)
