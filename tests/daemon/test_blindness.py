"""Blindness on the routes, and what falls between two scrapes."""

import json
import threading

import pytest

from graphwarden.daemon.watched_file import WatchedFile
from monitor.rules import load_rules
from tests.kafka.broker import wait_until
from tests.stream.rig import put


def person(ts, id, **props):
    return put(ts, id, labels=["Person"], props=props)


def test_the_status_and_the_metrics_say_the_same(running, source):
    source.send(person(1, "ann", age=1), person(1, "bob"))
    rules = (
        "RULE aged MATCH (p:Person) WHERE p.age < 0 REQUIRE false; RULE slip MATCH (p:person) REQUIRE false;"
    )
    with running(rules, events=2) as client:
        wait_until(
            lambda: (
                client.blind() == {("slip", "missing_name")}
                and client.status()["rules"][0]["bindings"]["null"]
            )
        )
        status = client.status()
        assert (status["blind"], status["ready"], client.is_ready()) == (True, True, True)
        assert [(each["rules"], each["advice"]) for each in status["causes"]] == [
            (["slip"], "Did you mean `Person`?")
        ]
        aged = status["rules"][0]
        assert (aged["blind"], aged["judged_until"]) == (False, 1)
        assert aged["bindings"] == {"judged": 1, "null": 1, "wrong_type": 0, "is_estimate": False}
        assert client.by_rule("rule_judged_age_seconds")["aged"] == pytest.approx(
            aged["age_ms"] / 1000, abs=60
        )
        assert "Did you mean" in client.get("/console/")[1]

        source.problem = "broker b:1: connection refused"
        wait_until(lambda: ("aged", "disconnected") in client.blind())
        source.problem = None
        source.send(put(2, "cy", labels=["person"]))
        wait_until(lambda: not client.blind())


def test_a_worker_that_is_stuck_is_seen_to_be_from_outside(running, source):
    released = threading.Event()
    functions = {"slow": lambda value: value == 1 or released.wait(60)}
    source.send(person(1, "ann", age=1))
    with running(
        "RULE r MATCH (p:Person) REQUIRE slow(p.age);", 1, functions, max_delay_ms=500, rule_budget_ms=90_000
    ) as client:
        wait_until(lambda: not client.blind())
        try:
            source.send(person(2, "ann", age=2))
            wait_until(lambda: "has been judging or storing a batch for" in json.dumps(client.status()))
            assert (client.blind(), client.is_ready()) == ({("r", "behind")}, True)
        finally:
            released.set()
        wait_until(lambda: not client.blind())


def test_an_emptied_rules_file_and_a_suspended_rule(running, source, tmp_path):
    (file := tmp_path / "a.rules").write_text("RULE pairs MATCH (a), (b) REQUIRE false;")
    source.send(*(person(1, str(n)) for n in range(10)))
    with running(WatchedFile(file, load_rules), events=10, most_rows=20) as client:
        file.write_text("")
        wait_until(lambda: client.blind() == {("pairs", "suspended"), ("pairs", "stale_rules")})


def test_a_failure_that_no_scrape_saw_is_remembered_across_a_restart(running, source):
    rule = "RULE {} MATCH (p:Person) REQUIRE p.age >= 0 TOLERATE {};"
    rules = rule.format("none", 0) + rule.format("one", 1) + rule.format("two", 2)
    source.send(*(person(ts, id, age=age) for ts, age in ((1, -1), (2, 1)) for id in "ab"))
    for _ in range(2):
        with running(rules, events=4) as client:
            assert set(client.by_rule("violations_open").values()) == {0}
            assert client.by_rule("rule_failed_recently") == {"none": 1, "one": 1, "two": 0}


def test_what_the_idle_clock_opens_is_marked_and_a_late_event_says_what_it_needed(running, source):
    rules = (
        "RULE soon MATCH (p:Person) REQUIRE p.age > 0 FOR 300; RULE now MATCH (p:Person) REQUIRE p.age > 0;"
    )
    source.send(person(1000, "ann", age=0))
    with running(rules, events=1, idle_clock="wall") as client:
        wait_until(lambda: len(client.violations()) == 2)
        assert {each["rule"]: each.get("idle_clock") for each in client.violations()} == {
            "soon": True,
            "now": None,
        }
        assert client.metric("needed_lateness_seconds") == 0
        source.send(person(1100, "ann", age=1))
        wait_until(lambda: client.metric("needed_lateness_seconds") >= 0.4)
