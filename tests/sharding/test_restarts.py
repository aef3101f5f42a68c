"""What a restart, a moving key and a failing rule do to the lines."""

import base64
import json
from pathlib import Path

import pytest

from monitor.engine.engine import Engine
from monitor.rules import parse_rules
from monitor.sharding import messages, state_backend, violation_log
from monitor.sharding.local import LocalCluster, MemoryListState
from monitor.sharding.state_backend import read_values
from snapshots.errors import GraphwardenError
from snapshots.events.batch import EventBatch
from tests.sharding.comparing import assert_same, edge, lines, log_of, node, rules_of

KEY = "RULE key MATCH (u) WHERE SAME u.email REQUIRE SAME u;"
SMALL = "RULE small MATCH (u) REQUIRE u.n < 3;"
STEADY = "RULE steady MATCH (u) ACROSS 1 TO 50 WHERE SAME u.email REQUIRE SAME u.n;"
LINKED = "RULE linked MATCH (u) REQUIRE EXISTS { (u)-->() } FOR 20;"
SAVED = Path(__file__).with_name("shelves-1.json")


def users(ts, count=6, **props):
    return [node(ts, f"u{n}", n=n, **props) for n in range(count)]


def told(violations):
    return sorted((each.ts, each.rule, each.change, each.match["u"]) for each in violations)


def restarted(cluster, text, workers, **options):
    """The new cluster, and the lines of its start."""
    cluster = LocalCluster(rules_of(text), workers, states=cluster.states, **options)
    return cluster, cluster.feed(EventBatch.of([]))


@pytest.mark.parametrize("restarts", [0, 1])
def test_a_violation_stays_open_while_its_key_moves_between_workers(restarts):
    emails = ["first", *"abcdefgh", 1, 2**60, [1]]
    events = [each for ts, email in enumerate(emails) for each in users(ts, 2, email=email)]
    log = log_of([*events, node(20, "u0", email="own")])
    cluster = assert_same(rules_of(KEY), log, [7, 4], batch_size=6, restarts=restarts, save_every=1)
    assert cluster.last_report.counts["key"].opened == 2


def test_equal_numbers_of_two_kinds_are_one_key_in_saved_state():
    wholes = [1, 2, 3, 2**53, 2**70]
    events = [node(0, f"u{n}", email=float(each), n=0) for n, each in enumerate(wholes)]
    events += [node(1, f"u{n}") for n in range(len(wholes))]
    events += [node(ts, f"v{n}", email=each, n=ts) for ts in (2, 3) for n, each in enumerate(wholes)]
    cluster = assert_same(rules_of(STEADY), log_of(events), [2, 7], batch_size=5, restarts=1, save_every=1)
    assert cluster.last_report.counts["steady"].open == len(wholes)


@pytest.mark.parametrize("save_every", [1, None])
def test_rules_may_change_at_a_restart(save_every):
    cluster = LocalCluster(rules_of(SMALL + KEY + LINKED), 2, save_every=save_every)
    cluster.feed(log_of(users(0) + [node(1, each, n=0, email="x") for each in ("u0", "u1")]), 5)
    changed = (
        SMALL.replace("u.n < 3", "u.n <> 2 AND u.n < 4") + LINKED + "RULE new MATCH (u) REQUIRE u.n < 5;"
    )
    cluster, first = restarted(cluster, changed, 3)
    assert told(first) == [
        (5, "key", "closed", "u0"),
        (5, "key", "closed", "u1"),
        (5, "new", "opened", "u5"),
        (5, "small", "closed", "u3"),
        (5, "small", "opened", "u2"),
    ]
    cluster, second = restarted(cluster, changed, 4)
    assert second == []
    counts = cluster.last_report.counts
    assert {name: (each.opened, each.closed, each.pending) for name, each in counts.items()} == {
        "small": (4, 1, 0),
        "linked": (0, 0, 6),
        "new": (1, 0, 0),
    }
    later = cluster.feed(log_of([node(6, "u5", n=0)]), 20)
    assert told(later) == [(6, "new", "closed", "u5"), (6, "small", "closed", "u5")] + [
        (20, "linked", "opened", f"u{n}") for n in range(6)
    ]


def test_another_severity_opens_a_violation_anew():
    cluster = LocalCluster(rules_of(SMALL), 2)
    cluster.feed(log_of(users(0, 4)), 0)
    _, found = restarted(cluster, SMALL.replace("small", 'small {severity: "critical"}'), 2)
    assert [(each.change, each.severity) for each in found] == [("closed", "warning"), ("opened", "critical")]


def fragile(value):
    if value == "bad" or value is True:
        raise ValueError("too bad")
    return value


@pytest.mark.parametrize("save_every", [0, None])
@pytest.mark.parametrize(
    "text",
    [
        "(u) REQUIRE fragile(u.n) < 3",
        "(u), (v {n: 0}) WHERE u.n <> 0 REQUIRE fragile([u.n, v.n] = ['bad', 0]) AND false",
    ],
    ids=["in a search", "in a join"],
)
def test_a_rule_that_fails_on_one_worker_stops_on_all(text, save_every):
    functions = {"fragile": fragile}
    rules = parse_rules(f"RULE frail MATCH {text};{SMALL}", functions={"fragile": 1})
    log = log_of([node(ts, f"u{ts}", n="bad" if ts == 10 else ts) for ts in range(20)])
    cluster = LocalCluster(rules, 4, functions=functions, save_every=save_every)
    with Engine(rules, functions=functions) as engine:
        for batch in (log.slice(0, 15), log.slice(15, 20)):
            assert lines(cluster.feed(batch)) == lines(engine.feed(batch))
            assert cluster.last_report.suspensions == engine.suspensions()
            assert cluster.last_report.counts == engine.counts()
        assert engine.suspensions()["frail"].ts == 10


def test_a_suspended_rule_is_tried_again_at_a_restart():
    cluster = LocalCluster(rules_of(SMALL), 2, most_rows=10, save_every=1)
    assert len(cluster.feed(log_of(users(0, 5)), 0)) == 2
    assert cluster.feed(log_of([*users(1, 40), node(1, "u3", n=0)]), 1) == []
    suspensions = cluster.last_report.suspensions
    assert suspensions["small"].ts == 1
    assert "the limit is 10 rows" in suspensions["small"].reason
    cluster, found = restarted(cluster, SMALL, 1, most_rows=10)
    assert (found, cluster.last_report.suspensions) == ([], suspensions)
    cluster, found = restarted(cluster, SMALL, 7, most_rows=10**6)
    assert told(found) == sorted(
        [(1, "small", "closed", "u3"), *((1, "small", "opened", f"u{n}") for n in range(5, 40))]
    )
    assert cluster.last_report.suspensions == {}


def test_the_limit_on_rows_holds_where_the_searches_meet():
    cluster = LocalCluster(rules_of("RULE one MATCH (u) REQUIRE SAME u.n;"), 7, most_rows=20)
    cluster.feed(log_of([node(ts, f"u{ts}", n=1) for ts in range(30)]), 30)
    assert max(stage.rows_added()["one"] for stage in cluster.searches) < 20
    assert cluster.last_report.suspensions["one"].ts == 20


def test_the_state_stays_short_while_the_graph_does(monkeypatch):
    monkeypatch.setattr(violation_log, "_SHORTEST_JOURNAL", 100)
    log = log_of([node(ts, "u", n=ts % 2 * 5) for ts in range(120)])
    cluster = assert_same(rules_of(SMALL), log, [2, 1], batch_size=3, restarts=0.1, save_every=100)
    assert max(map(len, cluster.states.values())) <= 8


def test_long_envelopes_and_values_go_in_parts(monkeypatch):
    monkeypatch.setattr(messages, "_BYTES_IN_AN_ENVELOPE", 1)
    monkeypatch.setattr(state_backend, "BYTES_IN_AN_ITEM", 50)
    log = log_of([each for ts in range(4) for each in users(ts, email=ts // 2)])
    cluster = assert_same(
        rules_of(KEY + STEADY + LINKED), log, [3, 2], batch_size=6, restarts=1, save_every=30
    )
    assert max(len(item) for state in cluster.states.values() for item in state) == 52


@pytest.mark.parametrize(("item", "cause"), [(b"\2\0later", "newer release"), (b"\1\1half", "cut short")])
def test_state_that_cannot_be_read_is_refused(item, cause):
    with pytest.raises(GraphwardenError, match=cause):
        list(read_values(MemoryListState([item])))


def test_events_out_of_order_are_refused_before_they_are_kept():
    cluster = LocalCluster(rules_of(SMALL), 2)
    cluster.feed(log_of(users(5)), 5)
    for events, cause in ((users(5), "were judged"), (users(7) + users(6), "not in order")):
        with pytest.raises(ValueError, match=cause):
            cluster.feed(log_of(events))
    assert restarted(cluster, SMALL, 2)[0].last_report.events == 6


def story():
    """The events before a save, those in the journal after it, and those after the restart."""
    before = [*users(0, email="x"), edge(0, "e", "u0", "R", "u1"), node(2, "u1", email="y", n=9)]
    return log_of(before), log_of([node(4, "u2", email="y", n=2)]), log_of([node(30, "u3", email="y", n=0)])


def test_state_of_the_first_release_is_restored():
    """The file is what two workers left of the story. It is never to be written again."""
    kept = {
        (stage, bucket): MemoryListState(map(base64.b64decode, items))
        for stage, bucket, items in json.loads(SAVED.read_text())
    }
    rules, (before, journal, after) = rules_of(KEY + SMALL + STEADY + LINKED), story()
    with Engine(rules) as engine:
        engine.feed(EventBatch.concat([before, journal]))
        engine.seal(4)
        wanted = engine.feed(after) + engine.seal(100)
        cluster = LocalCluster(rules, 5, states=kept)
        assert lines(cluster.feed(after, 100)) == lines(wanted)
        assert cluster.last_report.counts == engine.counts()
