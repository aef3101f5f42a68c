"""Each case is explained twice: from the whole list of violations, and by looking around one."""

import pytest

from monitor.engine.check import checked
from monitor.explanation.explainer import Explainer
from monitor.explanation.records import by_record
from monitor.rules import parse_rules
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op


def node(id, label="N", ts=0, **props):
    return Event(ts, Op.PUT_NODE, id, (label,), props=props)


def edge(source, target, label="R", ts=0, **props):
    return Event(ts, Op.PUT_EDGE, source + target, None, label, source, target, props)


def explained(rules, *events, at=None, functions=None):
    """By the rule's name and the ids of the match."""
    parsed = parse_rules(
        rules if "RULE" in rules else f"RULE r {rules};", functions=dict.fromkeys(functions or {}, 1)
    )
    with checked(parsed, [EventBatch.of(events)], at, functions=functions or {}) as engine:
        violations = engine.open_violations()
        whole = Explainer(engine, violations).explain(violations)
        for each in whole[:30]:
            assert Explainer(engine).explain([each.violation])[0].cells == each.cells
    return {" ".join([each.violation.rule, *each.violation.match.values()]): each for each in whole}


def names(explanation):
    return [".".join(filter(None, [each.id, each.property])) for each in explanation.violation.suspects]


def suspects(rules, *events, **options):
    return {key: names(each) for key, each in explained(rules, *events, **options).items()}


@pytest.mark.parametrize(
    ("require", "parts", "cells"),
    [
        ("id(a) < id(b) AND a.x > 5", ["a.x > 5"], ["a.x"]),
        ("id(a) > id(b) OR a.x > 5", ["id(a) > id(b) OR a.x > 5"], ["a.x"]),
        ("a.x = b.x", ["a.x = b.x"], ["a.x", "b.x"]),
        ("a.x < b.gone", ["a.x < b.gone"], ["b.gone"]),
        ("a.x > 5 AND b.x = 2 AND e.w > 9", ["a.x > 5", "e.w > 9"], ["a.x", "ab.w"]),
        ("NOT (a.x = 1 OR b.x = 1)", ["NOT (a.x = 1 OR b.x = 1)"], ["a.x"]),
        ("CASE a.x WHEN 1 THEN b.x > 7 ELSE e.w > 7 END", None, ["b.x"]),
        ("a:Other AND b.x = 2", ["a:Other"], ["a"]),
        ("false", ["false"], ["ab"]),
        ("a.x > now() AND b.x = 2", ["a.x > now()"], ["a.x"]),
    ],
)
def test_only_what_fails_is_blamed(require, parts, cells):
    graph = node("a", x=1), node("b", x=2), edge("a", "b", w=3)
    [found] = explained(f"MATCH (a)-[e]->(b) REQUIRE {require}", *graph, at=10).values()
    assert names(found) == cells
    assert parts is None or found.blame.parts == parts


def test_a_name_of_let_leads_to_the_cell():
    rule = "MATCH (n) LET ok = n.x > 0 AND n.y > 0, twice = 2 * n.z REQUIRE (ok OR false) AND twice = 2"
    [found] = explained(rule, node("n", x=1, y=0, z=1)).values()
    assert (names(found), found.blame.reads) == (["n.y"], {"ok", "n.y"})


def test_a_users_function_is_called_again_only_to_tell_parts_apart():
    calls = []
    functions = {"odd": lambda x: calls.append(x) or x % 2 == 1}
    [found] = explained(
        "MATCH (n) REQUIRE odd(n.x) AND n.y > 0", node("n", x=2, y=1), functions=functions
    ).values()
    assert (found.blame.parts, calls) == (["odd(n.x)"], [2])
    [found] = explained(
        "MATCH (n) REQUIRE odd(n.x) AND odd(n.y)", node("n", x=1, y=2), functions=functions
    ).values()
    assert (found.blame.parts, names(found)) == (["odd(n.y)"], ["n.y"])


ZIP = "RULE zip MATCH (n) WHERE SAME n.zip REQUIRE SAME n.city;"


def test_the_minority_is_suspected_on_every_line():
    towns = [node(f"n{at}", zip=1 if at else 1.0, city="Graz") for at in range(3)]
    found = explained(ZIP, *towns, node("odd", zip=1, city="Grax"), node("none", zip=1))
    assert {frozenset(names(each)) for each in found.values()} == {frozenset(["odd.city", "none.city"])}
    [vote] = found["zip n0"].votes
    assert [(each.value, each.count, each.is_outvoted) for each in vote.variants] == [
        ("Graz", 3, False),
        (None, 1, True),
        ("Grax", 1, True),
    ]


def test_a_tie_suspects_both_unless_another_rule_accuses_one():
    pair = node("a", zip=1, city="Graz"), node("b", zip=1, city="GRAX")
    assert suspects(ZIP, *pair) == {"zip a": ["a.city", "b.city"], "zip b": ["b.city", "a.city"]}
    found = suspects(ZIP + "RULE cased MATCH (n) REQUIRE n.city <> upper(n.city);", *pair)
    assert found == {"zip a": ["b.city"], "zip b": ["b.city"], "cased b": ["b.city"]}


def test_a_wrong_key_is_suspected_and_not_the_values_that_it_gets_outvoted():
    rules = ZIP + "RULE state MATCH (n) WHERE SAME n.zip REQUIRE SAME n.state;"
    graz = [node(f"g{at}", zip=1, city="Graz", state="St") for at in range(3)]
    wien = node("w", zip=2, city="Wien", state="W")
    found = suspects(rules, *graz, wien, node("lost", zip=1, city="Wien", state="W"))
    assert {tuple(each) for each in found.values()} == {("lost.zip",)}
    found = suspects(rules, *graz, wien, node("typos", zip=1, city="Grax", state="Sx"))
    assert (found["zip g0"], found["state g0"]) == (["typos.city"], ["typos.state"])


def test_an_element_votes_once_and_those_within_for_vote_too():
    rule = "MATCH (p:P)-->(o) WHERE SAME p.zip REQUIRE SAME p.city"
    people = [node(id, "P", zip=1, city=city) for id, city in (("a", "X"), ("b", "X"), ("c", "Y"))]
    orders = [
        each
        for id in "12345"
        for each in (node(id), edge("a" if id == "1" else "b" if id == "2" else "c", id))
    ]
    assert {tuple(each) for each in suspects(rule, *people, *orders).values()} == {("c.city",)}
    events = node("a", zip=1, city="X"), node("c", zip=1, city="Y"), node("b", ts=9, zip=1, city="X")
    assert suspects(ZIP.replace(";", " FOR 5;"), *events) == {"zip a": ["c.city"], "zip c": ["c.city"]}


def test_a_large_group_is_counted_whole_and_a_large_tie_is_not_repeated_on_each_line():
    many = [node(f"n{at}", zip=1, city="X") for at in range(500)]
    with checked(parse_rules(ZIP), [EventBatch.of([*many, node("odd", zip=1, city="Y")])]) as engine:
        [found] = Explainer(engine).explain(engine.open_violations()[:1])
    assert (names(found), [each.count for each in found.votes[0].variants]) == (["odd.city"], [500, 1])
    found = suspects("MATCH (n) WHERE SAME n.zip REQUIRE SAME n", *many[:100])
    assert all(cells[0] == f"{key[2:]}.zip" and len(cells) == 2 for key, cells in found.items())


def test_a_hub_is_not_suspected_for_its_few_odd_neighbours():
    rule = "MATCH (p:P)-->(t:T) REQUIRE p.town = t.name"
    people = [
        each for at in range(5) for each in (node(f"p{at}", "P", town="AB"[at < 2]), edge(f"p{at}", "t"))
    ]
    assert suspects(rule, node("t", "T", name="A"), *people) == {"r p0 t": ["p0.town"], "r p1 t": ["p1.town"]}
    assert {tuple(each) for each in suspects(rule, node("t", "T", name="C"), *people).values()} == {
        ("t.name",)
    }


def test_against_the_past_the_present_value_is_suspected():
    rule = "MATCH (n) ACROSS 1 TO 10 WHERE SAME n REQUIRE SAME n.x AND LATER(n.y) >= n.y"
    assert suspects(rule, node("n", x=1, y=2), node("n", ts=5, x=2, y=1)) == {"r n": ["n.x", "n.y"]}


LINES = (
    node("i", "I", total=9),
    node("a"),
    node("b"),
    node("c"),
    *(edge("i", id, amount=amount) for id, amount in (("a", 1.1), ("b", 2.2), ("c", 30))),
)


@pytest.mark.parametrize(
    ("require", "cells"),
    [
        ("i.total = SUM { (i)-[l]->() RETURN l.amount }", ["i.total"]),
        ("abs(i.total - SUM { (i)-[l]->() RETURN l.amount }) < 0.01", ["i.total"]),
        ("SUM { (i)-[l]->() RETURN l.amount } <= 3.3", ["ic.amount"]),
        ("MIN { (i)-[l]->() RETURN l.amount } > 3", ["ia.amount", "ib.amount"]),
        ("SUM { (i)-[l]->() RETURN l.amount } > 99", ["i"]),
        ("COUNT { (i)-->() } = 1", ["ia", "ib", "ic"]),
        ("COUNT { (i)-->() } > 3", ["i"]),
        ("NOT EXISTS { (i)-[l]->() WHERE l.amount > 2 }", ["ib", "ic"]),
        ("NOT EXISTS { (i)-->(x) WHERE EXISTS { (x)<-[l]-() WHERE l.amount = 30 } }", ["ic"]),
    ],
)
def test_aggregates(require, cells):
    assert suspects(f"MATCH (i:I) REQUIRE {require}", *LINES) == {"r i": cells}


def test_the_terms_of_a_sum_are_listed_and_one_that_another_rule_accuses_is_suspected():
    rules = """RULE total MATCH (i:I) LET sum = SUM { (i)-[l]->() RETURN l.amount } REQUIRE i.total = sum;
        RULE small MATCH ()-[l]->() REQUIRE l.amount < 10;
        RULE even MATCH ()-[l]->() REQUIRE l.amount <> 30;"""
    found = explained(rules, *LINES)["total i"]
    [evidence] = found.evidence
    assert (evidence.of, evidence.count, names(found)) == ("sum", 3, ["ic.amount"])
    assert [(term.match["l"], term.value) for term in evidence.terms] == [
        ("ic", 30),
        ("ia", 1.1),
        ("ib", 2.2),
    ]


@pytest.mark.parametrize("inner", ["(c:C {code: o.country})", "(c:C) WHERE o.country = c.code"])
def test_a_missing_reference_names_what_it_looked_for(inner):
    graph = node("o", "O", country="AX"), node("at", "C", code="AT")
    [found] = explained(f"MATCH (o:O) REQUIRE EXISTS {{ {inner} }}", *graph).values()
    assert (names(found), found.evidence[0].looked_for) == (["o.country"], {"c.code": "AX"})


def test_a_walk_and_a_past():
    ring = node("a", "S"), node("b"), edge("a", "b"), edge("b", "a")
    assert suspects("MATCH (n:S) REQUIRE NOT EXISTS { (n)-[*]->(n) }", *ring) == {"r a": ["ab", "ba"]}
    assert suspects("MATCH (n:S)-[*]->(m:N) REQUIRE false", *ring) == {"r a b": ["ab"]}
    past = node("n", x=1), node("n", ts=2, x=7)
    assert suspects("MATCH (n) WHERE n.x = 7 REQUIRE previous(n.x) = 6", *past) == {"r n": ["n.x"]}
    [found] = explained("MATCH (n) REQUIRE SUM(n.x OVER 1h) < 5", *past).values()
    assert [(term.ts, term.value) for term in found.evidence[0].terms] == [(2, 7), (0, 1)]


def test_records_come_worst_first():
    rules = parse_rules(
        ZIP + "RULE short MATCH (n) REQUIRE size(n.city) < 5; RULE z MATCH (n) REQUIRE n.zip = 1;"
    )
    graph = [node(id, zip=1, city=city) for id, city in zip("abz", ("Graz", "Graz", "Grazx"), strict=True)]
    with checked(rules, [EventBatch.of([*graph, node("c", zip=2, city="Wien")])]) as engine:
        violations = engine.open_violations()
        records = by_record(Explainer(engine, violations).own_suspects(violations))
    assert [(each.element.id, each.worst_first()) for each in records] == [
        ("z", [("city", {"short": 1, "zip": 1})]),
        ("c", [("zip", {"z": 1})]),
    ]
