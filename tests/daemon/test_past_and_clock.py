"""Sums, walks, the clock and an element's past in a store, each against an engine that never stopped."""

import json
from contextlib import closing

import pytest

from graphwarden.history.event_log import stored_batches
from graphwarden.history.verification import verify
from graphwarden.persistence.checkpoint_policy import StorageSettings
from graphwarden.persistence.recorder import Recorder
from monitor.engine.check import check
from monitor.engine.engine import Engine
from monitor.rules import parse_rules
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op
from snapshots.store.store import Store
from tests.console.graphs import node
from tests.daemon.logs import KEY, as_json, between, left_open, open_ids, random_log, record, replayed
from tests.daemon.test_crashes import END, Simulation
from tests.daemon.test_recording import OFTEN, SHORT, play, resumed
from tests.kafka.broker import wait_until

CALM = "RULE calm MATCH (a) REQUIRE SUM(a.n OVER 9) < 4 FOR 1;"
RISING = "RULE rising MATCH (a) WHERE previous(a.n) IS NOT NULL REQUIRE previous(a.n) < a.n TOLERATE 30%;"
FRESH = "RULE fresh MATCH (a)-[r:R]->() REQUIRE updated(a) > now() - 6 OR updated(r) > now() - 3;"
RULES = f"""{CALM} {RISING} {FRESH}
    RULE rare MATCH (a) WHERE COUNT(a.n OVER 5) > 0 REQUIRE COUNT(a.n OVER 12) = 1 TOLERATE 50%;
    RULE steady MATCH (a) ACROSS 2 TO 4 WHERE SAME a REQUIRE SAME MAX(a.n OVER 6);
    RULE light MATCH (a) REQUIRE SUM {{ (a)-[:R]-(b) RETURN b.n }} <= a.n + 1;
    RULE acyclic MATCH (a) REQUIRE NOT EXISTS {{ (a)-[:R*]->(a) }};
    RULE moving REQUIRE EXISTS {{ (a) WHERE updated(a) > now() - 2 }};"""


def outline(changes, after=-1):
    """A closing shows the values of its opening, which for a new rule is at another time."""
    kept = ("ts", "change", "id")
    return [
        each if each["change"] == "opened" else [*map(each.get, kept)]
        for each in changes
        if each["ts"] > after
    ]


def cases_at(log, ts):
    with Engine(parse_rules(RULES)) as engine:
        engine.feed(between(log, 0, ts))
        engine.seal(ts)
        return {name: counts.cases for name, counts in engine.counts().items()}


def stored_cases(store):
    return {name: tally.cases for name, tally in store.state.tallies.items() if name != "key"}


@pytest.mark.parametrize(("seed", "storage"), [(0, OFTEN), (1, SHORT)], ids=["all kept", "with retention"])
def test_they_outlast_stops_between_checkpoints(tmp_path, seed, storage):
    log, changes = random_log(seed, 200, 80), []
    for first in range(0, 91, 13):
        with resumed(tmp_path, RULES, storage) as recorder:  # As a kill does, it ends with no checkpoint.
            changes += play(recorder, log, first, first + 12)
            assert stored_cases(recorder.store) == cases_at(log, first + 12)
    assert changes == replayed(RULES, log, 90)
    assert {each["rule"] for each in changes} == {rule.name for rule in parse_rules(RULES)}
    with Store.open(tmp_path) as store:
        assert verify(store).replayed_changes == len(changes) - store.forgotten.changes


def test_they_outlast_crashes_in_the_middle_of_writes(tmp_path, monkeypatch):
    rules = parse_rules(RULES)
    monkeypatch.setattr("tests.daemon.test_crashes.FIRST_RULES", rules)
    simulation = Simulation(tmp_path / "store", 1, rules, monkeypatch)
    changes, *_ = simulation.run(set(range(7, 120, 11)))
    assert changes == replayed(RULES, simulation.source.log, END)


@pytest.mark.parametrize("seed", range(2))
def test_a_new_rule_fills_from_history(tmp_path, seed):
    log = random_log(seed, 200, 80)
    with resumed(tmp_path, KEY) as recorder:
        changes = play(recorder, log, 0, 40)
        changes += as_json(recorder.change_rules(parse_rules(KEY + CALM)))  # It starts from a checkpoint.
        changes += as_json(recorder.change_rules(parse_rules(KEY + RULES)))
        assert left_open(changes) == left_open(replayed(KEY + RULES, log, 40))
        assert (stored_cases(recorder.store), recorder.store.state.partial) == (cases_at(log, 40), {})
        later = play(recorder, log, 41, 42)
    with resumed(tmp_path, KEY + RULES) as recorder:
        later += play(recorder, log, 43, 90)
        assert outline(later) == outline(replayed(KEY + RULES, log, 90), after=40)
        verify(recorder.store)


def test_a_new_rule_is_partial_while_it_reads_what_retention_has_dropped(tmp_path):
    log, wide = random_log(1, 200, 80), CALM.replace("OVER 9) < 4", "OVER 30) < 7")
    with resumed(tmp_path, KEY, SHORT) as recorder:
        play(recorder, log, 0, 40)
        until = recorder.store.base.sealed + 31
        recorder.change_rules(parse_rules(wide + RISING + FRESH))
        assert recorder.store.state.partial == {"calm": until, "rising": None}
        assert open_ids(recorder.store, "fresh") == left_open(replayed(FRESH, log, 40))
        play(recorder, log, 41, until)
        assert recorder.store.state.partial == {"rising": None}
        assert open_ids(recorder.store, "calm") == left_open(replayed(wide, log, until))


def test_a_check_that_skips_to_a_checkpoint_finds_what_the_whole_log_gives(tmp_path):
    log = random_log(4, 200, 80)
    record(tmp_path, KEY, log, 90, storage=OFTEN)
    rules = [rule for rule in parse_rules(RULES) if rule.name != "rising"]
    with Store.open(tmp_path) as store:
        for at in (5, 33, 62, 79, 84):
            skipping = check(rules, stored_batches(store, 100, rules=rules, until=at, only_end=True), at)
            assert skipping.violations == check(rules, [log], at).violations


def test_a_rule_without_match_is_judged_after_a_checkpoint_of_an_empty_graph(tmp_path):
    events = [Event(0, Op.PUT_NODE, "a"), Event(1, Op.DELETE_NODE, "a")]
    record(tmp_path, KEY, EventBatch.of(events), 5, storage=StorageSettings(checkpoint_events=1))
    with Store.open(tmp_path) as store, closing(Recorder(store)) as recorder:
        assert store.checkpoints.latest.elements == 0
        recorder.restore([])
        (opened,) = recorder.change_rules(parse_rules("RULE some REQUIRE EXISTS { (a) };"))
        assert (opened.ts, opened.match) == (5, {})
        verify(store)


def test_the_idle_clock_opens_a_violation_at_its_millisecond(running, source):
    source.send(node(1000, "a", "N"))
    with running("RULE fresh MATCH (a) REQUIRE updated(a) > now() - 300;", 1, idle_clock="wall") as client:
        wait_until(client.violations)
        assert [each["ts"] for each in client.violations()] == [1300]


def test_metrics_and_the_api_say_which_rules_are_failing(running, source):
    rules = """
        RULE strict MATCH (n) REQUIRE n.x > 0;
        RULE few MATCH (n) REQUIRE n.x > 0 TOLERATE 1;
        RULE share MATCH (n) REQUIRE n.x > 0 TOLERATE 25%;"""
    source.send(*(node(1, f"n{x}", "N", x=x) for x in range(4)), {"ts": 2, "op": "tick"})
    with running(rules, 5) as client:
        assert client.by_rule("rule_failing") == {"strict": 1, "few": 0, "share": 0}
        assert client.by_rule("rule_cases") == {"share": 4}
    source.send({"ts": 3, "op": "delete", "type": "node", "id": "n3"}, {"ts": 4, "op": "tick"})
    with running(rules, 7) as client:
        assert client.by_rule("rule_failing") == {"strict": 1, "few": 0, "share": 1}
        listed = json.loads(client.get("/api/v1/rules")[1])["rules"]
    assert [(each["failing"], each["open"], each["cases"], each["tolerate"]) for each in listed] == [
        (True, 1, None, None),
        (False, 1, None, "1"),
        (True, 1, 3, "25%"),
    ]
