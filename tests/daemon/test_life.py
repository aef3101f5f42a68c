"""Restarts, timers, bad records and rules that fail."""

import logging

import pytest

from graphwarden.persistence import checkpoint_policy
from snapshots.store.database import Database
from snapshots.store.store import Store, StoreError
from tests.kafka.broker import wait_until
from tests.stream.rig import put

ADULT = "RULE adult MATCH (p) REQUIRE p.age >= 18;"
FROM_A = 'RULE from_a MATCH (p) REQUIRE initial(p.name) = "A";'


def person(ts, name, age):
    return put(ts, name or "nameless", props={"name": name, "age": age})


def test_a_restart_keeps_counters_windows_and_timers(running, source):
    rules = """
    RULE slow MATCH (p) REQUIRE p.age >= 18 FOR 100;
    RULE steady MATCH (p) ACROSS 1 TO 500 WHERE SAME p REQUIRE SAME p.age;
    """
    source.send(person(0, "Al", 3), person(0, "Bo", 30), person(10, "Bo", 31), b"oops")
    with running(rules, 3) as client:
        before = client.violations()
        assert client.by_rule("violations_pending") == {"slow": 1, "steady": 0}
    with running(rules, 3) as client:
        assert (client.violations(), client.metric("bad_records_total")) == (before, 1)
        source.send({"ts": 1000, "op": "tick"})
        wait_until(lambda: client.metric("events_total") == 4)
        assert [(each["rule"], each["ts"]) for each in client.violations()] == [("slow", 100)]
        assert client.by_rule("violations_opened_total") == {"slow": 1, "steady": 1}


def test_a_clean_stop_leaves_nothing_to_replay(running, source, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint_policy, "LEAST_CHECKPOINT_EVENTS", 2)
    source.send(person(0, "Al", 3), person(1, "Bo", 30))
    with running(ADULT, 2, checkpoint_events=1000) as client:
        before = client.violations()
    with Store.open(tmp_path / "store") as store:
        assert store.checkpoints.latest.state.events == 2
    with running(ADULT, 2) as client:
        assert (client.violations(), len(before)) == (before, 1)


def test_the_idle_clock_fires_timers_and_a_restart_remembers_it(running, source):
    rules = "RULE slow MATCH (p) REQUIRE false FOR 300;"
    source.send(person(5, "Al", 3))
    with running(rules, 1, idle_clock="wall") as client:
        fired = wait_until(client.violations)
    with running(rules, 1) as client:
        assert (client.violations(), fired[0]["ts"]) == (fired, 305)


def test_rules_that_changed_while_it_was_down_hold_from_the_sealed_time(running, source):
    source.send(person(1, "Al", 3), person(2, "Al", 19))
    with running(ADULT, 2):
        pass
    with running("RULE drinks MATCH (p) REQUIRE p.age >= 21;", 2) as client:
        assert client.by_rule("violations_open") == {"drinks": 1}
        assert [(each["rule"], each["ts"]) for each in client.violations()] == [("drinks", 2)]


def test_bad_records_are_counted_kept_and_logged_within_bounds(running, source, tmp_path, caplog):
    source.send(*[b'{"op": "\x1b[2J"}'] * 100, person(1, "Al", 3))
    with running(ADULT, 1) as client:
        assert (client.metric("bad_records_total"), len(client.violations())) == (100, 1)
        with Store.open_read_only(tmp_path / "store") as store:
            assert [letter.offset for letter in store.dead_letters()] == list(range(100))
    logged = [message for message in caplog.messages if "kept as a dead letter" in message]
    assert logged[0].startswith("t[0] offset 0 line 1: kept as a dead letter: ")
    assert (len(logged), "\x1b" in "".join(logged)) == (20, False)


def test_a_function_that_raises_suspends_its_rule_in_plain_sight_and_no_other(running, source, caplog):
    functions = {"initial": lambda name: name[0]}
    source.send(person(1, "Al", 30), person(2, "", 30), person(3, "Cy", 3))
    for _ in ("first start", "restart"):
        caplog.clear()
        with running(ADULT + FROM_A, 3, functions) as client:
            assert client.by_rule("rule_suspended") == {"adult": 0, "from_a": 1}
            assert [each["match"] for each in client.violations()] == [{"p": "Cy"}]
        (error,) = [record.message for record in caplog.records if record.levelno == logging.ERROR]
        assert error.startswith("rule from_a is suspended from 1970-01-01T00:00:00.002Z on: ")
        assert "IndexError" in error
    with running(ADULT + FROM_A, 3, {"initial": lambda name: name[:1]}) as client:
        assert client.by_rule("rule_suspended") == {"adult": 0, "from_a": 0}
        assert {each["match"]["p"] for each in client.violations(rule="from_a")} == {"nameless", "Cy"}


def test_a_full_disk_stops_it_with_the_cause_and_the_next_start_loses_nothing(running, source, monkeypatch):
    def full(database, batch):
        failures.append(batch)
        raise StoreError("No space left on device")

    def fill_the_disk():
        with running(ADULT, 1, checkpoint_events=1) as client, monkeypatch.context() as patch:
            patch.setattr(Database, "write", full)
            source.send(person(2, "Bo", 4))
            wait_until(lambda: failures)
            assert client.by_rule("violations_open") == {"adult": 1}

    failures = []
    source.send(person(1, "Al", 3))
    with pytest.raises(StoreError, match="No space left"):
        fill_the_disk()
    with running(ADULT, 2) as client:
        assert client.by_rule("violations_opened_total") == {"adult": 2}


def test_a_changed_function_is_noticed_although_the_counts_agree(running, source):
    source.send(person(1, "AB", 30), person(1, "BA", 30))
    for position, culprit in [(0, "BA"), (1, "AB")]:
        with running(FROM_A, 2, {"initial": lambda name, position=position: name[position]}) as client:
            assert [each["match"]["p"] for each in client.violations()] == [culprit]
