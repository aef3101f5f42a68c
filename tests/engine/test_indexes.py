"""Each join index against trying all pairs, on more rows and odder values than generated cases have."""

from itertools import permutations
from random import Random

import pytest

from monitor.engine.check import explain
from monitor.plans.cost_warnings import join_warnings
from monitor.rules import parse_rules
from snapshots.events.batch import EventBatch
from tests.engine.logs import detach, edge, engine_for, node, replay
from tests.reference.values import apply

NUMBERS = [0, 0.1, 0.3, 2**51, 2**53, 2**63, 10**30, 1e30, 1e308, 10**400]


def text(rng):
    return "".join(rng.choices("abé😀 ", k=rng.randrange(12)))


def items(rng):
    return rng.choice([list, lambda words: " ".join(map(str, words))])(
        rng.sample(range(12), rng.randrange(9))
    )


def number(rng):
    return rng.choice(NUMBERS) * rng.choice([1, -1]) + rng.choice([0, 1, 2, -1])


def within(limit):
    return lambda a, b: apply("<=", apply("abs", apply("-", a, b)), limit)


CASES = [
    *[
        (f"edit_distance(a.v, b.v) <= {k}", text, lambda a, b, k=k: apply("edit_distance", a, b) <= k)
        for k in range(5)
    ],
    *[
        (f"jaccard(a.v, b.v) >= {t}", items, lambda a, b, t=t: apply(">=", apply("jaccard", a, b), t))
        for t in (0.1, 0.6, 1)
    ],
    *[(f"abs(a.v - b.v) <= {limit}", number, within(limit)) for limit in (0, 0.2, 1)],
    ("a.v = b.v", number, lambda a, b: a == b),
    ("a.v < b.v", number, lambda a, b: a < b),
    ("a.v <= b.v", text, lambda a, b: a <= b),
]


@pytest.mark.parametrize(("condition", "draw", "holds"), CASES, ids=[case[0] for case in CASES])
def test_an_index_misses_no_pair(condition, draw, holds):
    rng, values, events = Random(condition), {}, []
    for ts in range(400):
        name = str(rng.randrange(120))
        values[name] = draw(rng)
        events.append(node(ts, name, v=values[name]))
        if rng.random() < 0.15:
            events.append(detach(ts, name))
            del values[name]
    rule = f"RULE r MATCH (a), (b) WHERE {condition} REQUIRE false;"
    assert not join_warnings(parse_rules(rule)[0])
    with engine_for(rule, report=False) as engine:
        replay(engine, events)
        found = {tuple(each.match.values()) for each in engine.open_violations()}
    assert found == {(a, b) for a, b in permutations(values, 2) if holds(values[a], values[b])} != set()


def test_extremes_are_not_trusted_where_subtraction_rounds():
    """2^53 + 1 less 1 is exact, but less 0.5 or 1.5 it is rounded down first."""
    rule = f"RULE r MATCH (n) WHERE SAME n.g REQUIRE LATER(n.x) - n.x <= {2**53 - 1} OR false;"
    indexed = rule.replace(" OR false", "")
    events = [node(0, n, g=1, x=x) for n, x in enumerate([1.75, 2, 1.25, 1.5])] + [
        node(1, "h", g=1, x=2**53 + 1)
    ]
    with engine_for(rule) as plain, engine_for(indexed) as fast:
        assert replay(fast, events) == replay(plain, events)


def test_explain_names_indexes_sizes_and_what_to_mend():
    rules = parse_rules("""
        RULE near MATCH (a:P), (b:P) WHERE a.z = b.z AND edit_distance(a.n, b.n) <= 2
          REQUIRE EXISTS { (a)-[:SAME]-(b) };
        RULE costly MATCH (a:P)-[:R]->(:P), (b:Typo) WHERE a.x + b.x = 3 REQUIRE false;
    """)
    events = [node(0, n, "P") for n in range(30)] + [edge(0, n, "R", n + 1) for n in range(12)]
    near, costly = explain(rules, [EventBatch.of(events)]).split("\n\n")
    for phrase in (
        "about 30 matches",
        "Hash index on a.z = b.z",
        "Segment index on a.n and b.n, for up to 2",
    ):
        assert phrase in near
    for phrase in ("about 12 matches", "Nothing in the graph has :Typo", "No index applies"):
        assert phrase in costly
