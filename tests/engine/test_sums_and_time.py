"""Right values for aggregates, the clock and an element's past, in cases that generated ones rarely reach."""

from random import Random

import pytest

from monitor.engine.check import explain
from monitor.plans.cost_warnings import operator_warnings
from monitor.rules import parse_rules
from snapshots.events.event import Event, Op
from tests.engine.logs import brief, detach, edge, engine_for, node, replay


def shown(rule, events):
    engine = engine_for(f"RULE r LET v = {rule} REQUIRE false;")
    replay(engine, events)
    return engine.open_violations()[0].values["v"]


@pytest.mark.parametrize(
    ("kind", "terms", "value"),
    [
        ("SUM", [0.1] * 10, 1),
        ("SUM", [-0.000000001, 999_999.999999999], 999_999.999999998),
        ("SUM", [999_999_999_999_999] * 20_000, 19_999_999_999_999_980_000),
        ("SUM", [1e300, 1 / 3, -1e300], 1 / 3),
        ("AVG", [19.99, 0.01, 1], 7),
        ("AVG", [12_345_678_901.23, 0.000000001], 6_172_839_450.615000001),
        ("STDDEV", [1e9 + 0.1, 1e9 + 0.2, 1e9 + 0.3], 0.1),
    ],
)
def test_terms_that_came_and_went_leave_no_trace(kind, terms, value):
    noise = [node(0, f"gone{n}", x=x) for n, x in enumerate([1e17 / 3, -7.77, "text", 10**30])]
    kept = [node(1, n, x=x) for n, x in enumerate(terms)]
    events = noise + kept + [detach(2, each.id) for each in noise]
    assert shown(f"{kind} {{ (n) RETURN n.x }}", events) == value


@pytest.mark.parametrize(
    "test",
    [
        "n.x <= 2 * m",
        "n.x <> m",
        "abs(n.x - m) < 0.3",
        "abs(m - n.x) >= 0.1 * m",
        "n.x / m > 1.5 OR 3 * n.x + m = 0.9",
        "(n.x - m) * m <= 0.1",
    ],
)
def test_a_moving_aggregate_judges_the_rows_that_it_passes(test):
    """In `coalesce` no row has a pivot, so all are judged again."""
    rule = "MATCH (n:N) LET m = AVG { (k:M) RETURN k.x } REQUIRE"
    engine = engine_for(
        f"RULE quick {rule} {test}; RULE plain {rule} {test.replace('n.x', 'coalesce(n.x, [m][1])')};"
    )
    rng, values = Random(1), [None, "a", *(n / 10 for n in range(-9, 10))]
    names = [(rng.choice("NNM"), rng.randrange(30)) for _ in range(1500)]
    events = [
        node(
            ts,
            f"{label}{n if label == 'N' else n % 2}",
            label,
            x=rng.choice(values + [1e308, 10**30] * (ts > 1000)),
        )
        for ts, (label, n) in enumerate(names)
    ]
    changes = brief(replay(engine, events))
    quick, plain = (
        sorted(each[:2] + each[3:] for each in changes if each[2] == name) for name in ("quick", "plain")
    )
    assert len(quick) > 100
    assert quick == plain


def test_a_binding_with_parallel_unnamed_edges_stays_broken_when_one_goes():
    engine = engine_for("RULE r MATCH (a)-[:R|Q]->(b) REQUIRE COUNT { (a)-[:S]->()-[:S]->(b) } >= 1;")
    events = [node(1, "a"), node(1, "b"), edge(1, "a", "R", "b"), edge(1, "a", "Q", "b")]
    assert brief(replay(engine, [*events, Event(2, Op.DELETE_EDGE, "a-R-b")])) == [
        (1, "opened", "r", "a", "b")
    ]


@pytest.mark.parametrize(
    ("test", "at", "opens"),
    [
        ("n.at > now() - 10", 5, 15),
        ("n.at >= now() - 10", 5, 16),
        ("n.at - now() > 0", 7.5, 8),
        ("-now() >= -n.at", 2**55, 2**55 + 1),
        ("now() + 0.5 < n.at", 2**53, 2**53 - 1),  # In doubles, 2^53 - 0.5 rounds up to 2^53.
    ],
)
def test_the_clock_opens_at_the_exact_millisecond(test, at, opens):
    engine = engine_for(f"RULE r MATCH (n) REQUIRE {test};")
    changes = replay(engine, [node(0, "n", at=at)]) + engine.seal(2**60)
    assert brief(changes) == [(opens, "opened", "r", "n")]


def test_a_rule_without_match_starts_with_the_first_event():
    engine = engine_for("RULE r REQUIRE EXISTS { (n:A) };")
    assert engine.seal(3) == []
    assert brief(replay(engine, [node(7, "b", "B"), node(9, "a", "A")])) == [
        (7, "opened", "r"),
        (9, "closed", "r"),
    ]


def test_a_put_that_changes_nothing_is_an_update_and_a_sample():
    events = [node(1, "n", x=2), node(4, "n", x=2)]
    assert shown("MAX { (n) RETURN updated(n) }", events) == 4
    assert shown("SUM { (n) RETURN SUM(n.x OVER 10) }", events) == 4


def test_a_share_counts_the_bindings_whose_where_is_true():
    engine = engine_for("RULE r MATCH (n)-->() WHERE n.x > 0 REQUIRE n.x > 1 TOLERATE 50%;")
    edges = [edge(0, source, "R", target) for source in "abc" for target in "abc" if source != target]
    replay(engine, [node(0, "a", x=0), node(0, "b", x=1), node(0, "c", x=2), *edges])
    assert (engine.counts()["r"].open, engine.counts()["r"].cases) == (1, 2)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("MATCH (a)-[*]->(b) REQUIRE a.x = b.x", "keeps every pair"),
        ("MATCH (a) REQUIRE COUNT { (a)-[*]->() } < 9", "keeps every pair"),
        ("MATCH (a) REQUIRE SUM { (a)-->(b) RETURN a.rate * b.x } < 9", "read an outer value"),
        ("MATCH (a) REQUIRE abs(a.x - AVG { (b) RETURN b.x }) < a.y", "judges every match again"),
        ("MATCH (a) REQUIRE abs(a.x - AVG { (b) RETURN b.x }) < 9", None),
        ("MATCH (a) REQUIRE a.x < 2 * AVG { (b) RETURN b.x }", None),
        ("MATCH (a) REQUIRE a.x = SUM { (a)-->(b) RETURN b.x }", None),
        ("MATCH (a) REQUIRE NOT EXISTS { (a)-[*]->(a) }", None),
        ("MATCH (a) REQUIRE EXISTS { (a)-[*0..]->(r) WHERE NOT EXISTS { (r)-->() } }", None),
        ("MATCH (a)-[*]->({x: 1}) REQUIRE false", None),
    ],
)
def test_what_cannot_be_cheap_is_named(rule, cause):
    rules = parse_rules(f"RULE r {rule};")
    warnings, text = operator_warnings(rules[0]), explain(rules, [])
    assert [cause in each for each, _ in warnings] == ([True] if cause else [])
    assert ("This is costly" in text, "\0" in text) == (bool(cause), False)
