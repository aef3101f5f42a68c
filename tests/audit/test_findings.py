"""What the auditor finds in a rule and its data, and what it leaves alone."""

from random import Random

import pytest

from monitor.audit.auditor import Auditor
from monitor.audit.bindings import Bindings
from monitor.engine.engine import Engine
from monitor.rules import parse_rules
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op
from tests.rules.test_lint import RICH_FAMILIES, SIZES, USER_ARITIES


def part(ts, id, label="Part", op=Op.PUT_NODE, **props):
    return Event(ts, op, id, (label,), props=props)


def edge(ts, source, target, label="IN", **props):
    return Event(ts, Op.PUT_EDGE, f"{source}>{target}", None, label, source, target, props)


def audited(text, events, size=100):
    auditor = Auditor(parse_rules(f"RULE r {text};"))
    with Engine([]) as engine:
        engine.observe(auditor)
        for start in range(0, len(events), size):
            engine.feed(EventBatch.of(events[start : start + size]))
            engine.reclaim()
    auditor.found = [each for each in auditor.conclude(len(events)) if not each.is_expected]
    return auditor


def said(text, events, size=100):
    return [f"{each.mismatch}: {each.cause}; {each.fix}" for each in audited(text, events, size).found]


STOCK = [part(1, "p", qty=1, state="new"), part(1, "s", "Site", city="Graz"), edge(1, "p", "s", since=3)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("MATCH (p:Robot) REQUIRE p.qty > 0", "no node in the data has the label `Robot`"),
        ("MATCH (p:Site) REQUIRE p.qty > 0", "no `Site` node in the data has the property `qty`"),
        ("MATCH (p:part) REQUIRE false", "did you mean `Part`?"),
        ("MATCH (p:Part) WHERE p.stat IS NULL REQUIRE p.qty > 0", "did you mean `state`?"),
        ("MATCH (p:Part) REQUIRE NOT EXISTS { (p)-[:in]->() }", "did you mean `IN`?"),
        ("MATCH (p:Part) WHERE EXISTS { (p)-[:OWES]->() } REQUIRE p.qty > 0", "label `OWES`"),
        ("MATCH (p:Robot) REQUIRE false", None),
        ("MATCH (p:Part|Robot) REQUIRE p.qty > 0", None),
        ("MATCH (p:Part) WHERE NOT p:Scrap REQUIRE p.qty > 0", None),
        ("MATCH (p:Part) WHERE p.gone IS NULL REQUIRE p.qty > coalesce(p.least, 0)", None),
        ("MATCH (p:Part) REQUIRE NOT EXISTS { (p)-[o:OWES]->(:Bank) WHERE o.sum > 0 }", None),
        ("MATCH (p:Part) REQUIRE COUNT { (p)-[:OWES]->() } = 0", None),
        ("MATCH (p:Part) REQUIRE EXISTS { (p)-[:SAME_AS]-() }", None),
        ("{may_be_empty: true} MATCH (p:Parts) REQUIRE p.qty > 0", None),
    ],
)
def test_a_name_that_the_data_lacks(text, words):
    found = said(text, STOCK)
    assert [words in each for each in found] == ([True] if words else []), found


def test_a_name_that_has_left_the_graph_was_not_misspelt():
    assert said("MATCH (p:Part) REQUIRE p.qty > 0", [*STOCK, Event(2, Op.DETACH_NODE, "p")]) == []


@pytest.mark.parametrize("size", [1, 100])
@pytest.mark.parametrize(
    ("text", "values", "words"),
    [
        (
            "WHERE p.v < 0 REQUIRE false",
            [1, "-2", 3],
            "needs a number as `p.v`, and met another kind in 1 value",
        ),
        ("WHERE p.v = true REQUIRE false", ["t", "f"], 'in 2 values, such as "'),
        ("WHERE p.v = 7 REQUIRE false", [1, "7", 2], 'such as "7" of `p1`'),
        ("WHERE p.v IN ['a', 'b'] REQUIRE false", ["a", 1, 2], "needs a string"),
        ("WHERE p.v REQUIRE false", ["yes"], "needs a boolean"),
        ("WHERE SAME p.v REQUIRE SAME p", [1010, 1020, "1010"], '"1010" of `p2`'),
        ("WHERE previous(p.v) > 5 REQUIRE false", ["6"], "needs a number"),
        ("REQUIRE SUM { (q:Part) RETURN q.v } > 0", [1, "2"], "needs a number as `q.v`"),
        ("WHERE datetime(p.v) < now() REQUIRE false", ["2026-01-05", "31/12/2026"], "cannot read 1 value"),
        ("WHERE datetime(p.v) < 0 REQUIRE false", [1767600000000000], "needs no `datetime`"),
        ("WHERE toInteger(p.v) < 0 REQUIRE false", ["1", "1,5"], '"1,5"'),
        ("WHERE p.v = 'sent' REQUIRE false", ["sent  ", "Sent", "sent", "lost"], "accents by 2 values"),
        ("WHERE p.v IN ['Zo\u00eb'] REQUIRE false", ["Zoe\u0308"], "near_miss"),
        ("WHERE p.v = 'n/a' REQUIRE false", [1, "n/a", 2], None),
        ("WHERE p.v IN ['a', 'A'] REQUIRE false", ["a", "A"], None),
        ("REQUIRE p.v = 'sent'", ["Sent"], None),
        ("WHERE p.v <> '' REQUIRE datetime(p.v) > 0", ["", "2026-01-05"], None),
        ("REQUIRE p.v = '' OR datetime(p.v) > 0", ["", "2026-01-05"], None),
        ("REQUIRE datetime(p.v) IS NOT NULL", ["soon"], None),
        ("WHERE typeof(p.v) = 'integer' REQUIRE p.v > 0", [1, "x"], None),
        ("WHERE p.v > 0 AND p.at = 0 REQUIRE false", [1, "x"], None),
        ("REQUIRE CASE WHEN p.at = 0 THEN p.v > 0 ELSE true END", [1, "x"], None),
        ("WHERE p.v > 0 REQUIRE false", [1, 2.5, 2**70], None),
    ],
)
def test_a_value_that_a_rule_cannot_judge(text, values, words, size):
    events = [part(at + 1, f"p{at}", v=value, at=at) for at, value in enumerate(values)]
    found = said(f"MATCH (p:Part) {text}", events, size)
    assert [words in each for each in found] == ([True] if words else []), found


def test_two_wrong_equalities_do_not_excuse_each_other():
    assert said("MATCH (p:Part) WHERE p.a = true AND p.b = true REQUIRE false", [part(1, "p", a="t", b="t")])


def test_a_misfit_counts_once_it_is_mended_but_not_inside_a_transaction():
    rule = "MATCH (p:Part) REQUIRE p.qty > 0"
    (mended,) = audited(rule, [part(1, "p", qty="1"), part(2, "p", qty=1)]).found
    assert (mended.mismatch, mended.is_blinding) == ("wrong_kind", False)
    assert said(rule, [part(1, "p", qty="1"), part(1, "p", qty=1)]) == []


def test_a_node_without_a_label_is_known_by_its_edge():
    events = [*STOCK, part(2, "x", "Other", city=5)]
    assert said("MATCH (:Part)-[:IN]->(s) REQUIRE s.city > 'A'", events) == []
    assert (
        "needs a number"
        in said("MATCH ()-[e:IN]->() REQUIRE e.since > 0", [*events, edge(3, "x", "s", since="3")])[0]
    )


def test_a_join_that_only_the_spelling_prevents():
    rule = "MATCH (p:Part), (s:Site) WHERE p.city = s.city REQUIRE false"
    assert '"graz " and "Graz"' in said(rule, [*STOCK, part(2, "q", city="graz ")])[0]
    assert said(rule, [*STOCK, part(2, "q", city="Graz"), part(2, "r", city="Wien")]) == []


def test_edges_without_an_end_count_if_they_are_many_or_nearly_have_one():
    rule, sound = "MATCH (:Part)-[e:IN]->() REQUIRE true", [edge(1, "p", f"s{n}") for n in range(20)]
    sound += [part(1, "p"), *(part(1, f"s{n}", "Site") for n in range(20))]
    assert said(rule, [*sound, edge(2, "p", "nowhere")]) == []
    assert "`S1`, though there is `s1`" in said(rule, [*sound, edge(2, "p", "S1")])[0]
    assert "3 `IN` edges" in said(rule, [*sound, *(edge(2, "p", end) for end in "xyz")])[0]


def test_a_property_that_stops_coming():
    rule, before = (
        "MATCH (p:Part) WHERE p.qty < 0 REQUIRE false",
        [part(1, f"p{n}", qty=n) for n in range(10)],
    )
    renamed, dropped = ([part(2, f"p{n}", **props) for n in range(10)] for props in ({"count": 1}, {}))
    assert "it may now be `count`" in said(rule, before + renamed[:2])[0]
    assert "no longer get the property `qty`" in said(rule, before + dropped)[0]
    assert said(rule, before + dropped[:9]) == said(rule, [*before, *dropped, part(3, "p0", qty=1)]) == []
    assert said(rule, [part(0, "optional"), *before, *dropped]) == []


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ("MATCH (p:Part) WHERE p.qty < 0 REQUIRE false", (2, 1, 1, False)),
        ("MATCH (p:Part {qty: 1}) REQUIRE false", (2, 1, 1, False)),
        ("MATCH (p:Part) REQUIRE p.qty > 0", (4, 0, 0, False)),
        ("MATCH (p:Part) WHERE SAME p.qty REQUIRE SAME p", (3, 1, 0, False)),
        ("MATCH (p:Part)-->(s) WHERE p.qty < 0 REQUIRE false", (1, 0, 0, False)),
        ("MATCH (p:Part), (s:Site) WHERE p.qty = s.city REQUIRE false", (3, 1, 0, True)),
        ("REQUIRE EXISTS { (:Part) }", (1, 0, 0, False)),
    ],
)
def test_bindings_are_judged_or_passed_over(text, counts):
    events = [*STOCK, part(2, "a", qty=-1), part(2, "b"), part(2, "c", qty="1")]
    assert audited(text, events).bindings == {"r": Bindings(*counts)}


def test_a_large_graph_is_sampled():
    events = [part(1, f"p{n}", **({} if n % 4 else {"qty": n})) for n in range(5000)]
    auditor = audited("MATCH (p:Part) WHERE p.qty < 0 REQUIRE false", events, 5000)
    auditor.scan("r", 500)
    assert auditor.bindings["r"] == Bindings(pytest.approx(1250, 0.05), pytest.approx(3750, 0.05), 0, True)


@pytest.mark.parametrize("family", RICH_FAMILIES)
def test_any_rule_can_be_audited_on_any_values(family):
    rng, values = Random(family), [1, 2.5, "1", " A", True, [1], {"k": 1}, None]
    text = "\n".join(f"RULE r{number} {RICH_FAMILIES[family](rng, SIZES[1])}" for number in range(15))
    auditor = Auditor(rules := parse_rules(text, functions=USER_ARITIES))
    keys = {each.name for rule in rules for each in auditor.mentions_of(rule.name) if not each.is_label}
    with Engine([]) as engine:
        engine.observe(auditor)
        for ts in range(10):
            nodes = [
                part(ts, str(n), rng.choice("AB"), **{f"{k}": rng.choice(values) for k in keys})
                for n in range(4)
            ]
            engine.feed(EventBatch.of([*nodes, edge(ts, *rng.sample("0123", 2), "R", **nodes[0].props)]))
    assert all(each.cause and each.fix and each.place for each in auditor.conclude(50))
    assert any(auditor.bindings.values())
