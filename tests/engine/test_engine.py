"""What generated cases are too small to reach, and what violations say."""

from random import Random

import pytest

from monitor.rules import parse_rules
from snapshots.events.batch import EventBatch
from snapshots.graph import graph
from tests.engine.logs import brief, detach, edge, engine_for, node, replay

RULES = """
RULE path MATCH (a:A)-->(b)-->(c:B) REQUIRE a.x <> c.x;
RULE key MATCH (a:A) ACROSS 0 TO 40 WHERE SAME lower(a.name) REQUIRE SAME a FOR 3;
RULE exists MATCH (a:A) REQUIRE EXISTS { (a)-->(b:B) WHERE b.x > 2 };
RULE alike MATCH (a:A), (b:B) WHERE edit_distance(a.name, b.name) <= 1 REQUIRE a.x = b.x;
"""


def churn(event_count, node_count=400):
    rng = Random(7)
    for ts in range(event_count):
        one, other, name = rng.randrange(node_count), rng.randrange(node_count), f"Name{rng.randrange(10**4)}"
        [event] = rng.choices(
            [
                node(ts // 3, one, rng.choice("AB"), x=ts % 7, name=name),
                edge(ts // 3, one, "R", other),
                detach(ts // 3, one),
            ],
            [3, 6, 1],
        )
        yield event


def test_threads_batches_and_renumbering_change_nothing(monkeypatch):
    events = list(churn(20_000))
    with engine_for(RULES, threads=2) as engine:
        wanted, still_open = replay(engine, events), engine.open_violations()
    assert {change.rule for change in wanted} == {"path", "key", "exists", "alike"}
    monkeypatch.setattr(graph, "RENUMBER_AT_VERSION", 1000)
    with engine_for(RULES, threads=1) as engine:
        assert replay(engine, events, 333) == wanted
        assert engine.open_violations() == still_open


def test_a_full_check_on_two_threads_finds_what_updates_found():
    rules = [rule for rule in parse_rules(RULES) if not rule.needs_history]
    with engine_for("", threads=2) as late, engine_for("") as early:
        early.add_rules(rules)
        for engine in (early, late):
            replay(engine, list(churn(20_000, 2500)))
        late.add_rules(rules)
        assert late.node_count > 1000
        assert late.open_violations() == early.open_violations() != []


def test_a_matcher_that_pauses_loses_no_row():
    spokes = [event for n in range(1, 301) for event in (node(0, n), edge(0, "hub", "R", n))]
    toggles = [node(ts, "hub", x=ts % 2) for ts in range(1, 1002)]
    rule = "RULE r MATCH (h)-->(n) WHERE h.x = 1 REQUIRE EXISTS { (n)<--(m) WHERE m.x = 0 };"
    with engine_for(rule, report=False) as engine:
        replay(engine, spokes + toggles)
        counts = engine.counts()["r"]
    assert (counts.opened, counts.closed) == (300 * 501, 300 * 500)


def test_ids_and_values_that_are_gone_are_forgotten():
    def footprint_after(start):
        for ts in range(start, start + 2000, 100):
            events = [
                e for t in range(ts, ts + 100) for e in (node(t, t, "A", name=f"N{t}"), detach(t, t - 9))
            ]
            replay(engine, events)
        engine.reclaim()
        return engine.graph.codec.footprint, len(engine.graph.data.nodes)

    with engine_for(RULES) as engine:
        assert footprint_after(10_000) == footprint_after(12_000)


def test_an_existence_rule_says_what_is_missing_and_what_it_counted():
    rule = "RULE r MATCH (f:Film) REQUIRE COUNT { (f)<-[:IN]-() } >= 3 AND EXISTS { (f)-[:BY]->() } FOR 5;"
    events = [
        node(0, "f", "Film"),
        node(0, "a"),
        node(0, "b"),
        edge(1, "a", "IN", "f"),
        edge(2, "b", "IN", "f"),
    ]
    with engine_for(rule) as engine:
        [opened] = replay(engine, events) + engine.seal(5)
    assert opened.values == {"COUNT { (f)<-[:IN]-() }": 2, "EXISTS { (f)-[:BY]->() }": False}
    assert opened.missing == list(opened.values)


def test_a_closed_line_repeats_the_values_of_the_opening():
    with engine_for("RULE r MATCH (n) REQUIRE n.x > 0;") as engine:
        changes = replay(engine, [node(1, "a", x=-1), node(2, "a", x=-2), node(3, "a", x=1)])
    assert [(change.change, change.values) for change in changes] == [
        ("opened", {"n.x": -1}),
        ("closed", {"n.x": -1}),
    ]


def test_removing_a_rule_closes_its_violations():
    with engine_for("RULE r MATCH (n) REQUIRE false; RULE s MATCH (n) REQUIRE false;") as engine:
        replay(engine, [node(1, "a")])
        engine.seal(9)
        assert brief(engine.remove_rules(["r"])) == [(9, "closed", "r", "a")]
        assert brief(replay(engine, [node(10, "b")])) == [(10, "opened", "s", "b")]
        assert list(engine.counts()) == ["s"]


def test_an_export_builds_the_same_graph():
    values = {
        "i": -(2**60),
        "big": 10**30,
        "f": 1.0,
        "s": "é\0",
        "l": [1, None],
        "o": {"a": True},
        "b": False,
    }
    events = [node(4, "a", "A", "B", **values), node(4, "b"), edge(4, "a", "R", "absent", w=2)]
    with engine_for("") as engine:
        replay(engine, [node(1, "gone"), detach(2, "gone"), *events])
        exported = [event for batch in engine.export_graph() for event in batch]
    for got, wanted in zip(exported, events, strict=True):
        assert sorted(got.labels or ()) == sorted(wanted.labels or ())
        assert repr(got.props) == repr(wanted.props)
        assert (got.ts, got.op, got.id, got.source, got.target) == (
            4,
            wanted.op,
            wanted.id,
            wanted.source,
            wanted.target,
        )


def test_misuse_is_refused():
    with engine_for("RULE r MATCH (n) REQUIRE false;") as engine:
        engine.feed(EventBatch.of([node(5, "a")]))
        for events in ([node(4, "b")], [node(7, "b"), node(6, "c")]):
            with pytest.raises(ValueError, match=r"came after|not in order"):
                engine.feed(EventBatch.of(events))
        with pytest.raises(ValueError, match="must be sealed"):
            engine.rule_state("r")
        engine.seal(5)
        with pytest.raises(ValueError, match="two rules named `r`"):
            engine.add_rules(parse_rules("RULE r MATCH (n) REQUIRE true;"))
