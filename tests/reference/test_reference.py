"""The reference is only worth comparing with if it is right itself."""

import ast
from pathlib import Path

import pytest

from tests.conformance.cases import CASES, essentials
from tests.reference.aggregates import aggregate
from tests.reference.checker import Reference
from tests.reference.evaluation import Match, evaluate
from tests.reference.grammar import parse_expression, parse_rules


@pytest.mark.parametrize("case", CASES)
def test_conformance_case(case):
    rules = parse_rules(case["rules"])
    assert essentials(map(vars, Reference(rules, case["events"]).changes())) == essentials(case["expected"])
    assert parse_rules("\n".join(map(str, rules))) == rules


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 = 1.0", True),
        ("true = 1", False),
        ("9007199254740993 > 9007199254740992.0", True),
        ("true < false", None),
        ("false AND null", False),
        ("true AND 1", None),
        ("[1, null] = [1.0, null]", True),
        ("1 IN [null]", False),
        ("null IN [null]", None),
        ("1 + 2 * -3 - 1", -6),
        ("7 / 2", 3.5),
        ("1 / 0.0", None),
        ("1e308 * 10", None),
        ("datetime('1969-12-31T23:59:59.9995Z')", -1),
        ("edit_distance('kitten', 'sitting')", 3),
        ("jaccard('a b b', 'b  c a d')", 0.5),
        ("jaccard([], [])", 1),
        ("jaccard('a', ['a'])", None),
    ],
)
def test_value(text, value):
    assert repr(evaluate(parse_expression(text), Match(None, {}))) == repr(value)


def test_the_witness_is_the_latest_then_the_smallest():
    rules = parse_rules("RULE r MATCH (n) ACROSS 2 TO 9 WHERE LATER(id(n)) = 'h' REQUIRE SAME n.x;")
    events = [
        {"ts": 0, "op": "put", "type": "node", "id": node, "props": {"x": x}}
        for node, x in [("a", 1), ("c", 2), ("b", 3)]
    ]
    events += [
        {"ts": 2, "op": "delete", "type": "node", "id": "a"},
        {"ts": 5, "op": "put", "type": "node", "id": "h", "props": {"x": 0}},
    ]
    [opened] = Reference(rules, events).changes()
    assert (opened.ts, opened.sighting.values) == (5, {"n.x": 0})
    assert (opened.witness.ts, opened.witness.match, opened.witness.values) == (3, {"n": "b"}, {"n.x": 3})


def test_a_property_in_a_pattern_may_read_a_variable():
    rules = parse_rules("RULE r MATCH (a) REQUIRE COUNT { ({x: a.x + 1}) } = 1;")
    events = [{"op": "put", "type": "node", "id": x, "props": {"x": x}} for x in (1, 2, 4)]
    assert [found.match["a"] for found in Reference(rules, events).open_at(0)] == ["2", "4"]


def node(ts, labels=(), **props):
    return {"ts": ts, "op": "put", "type": "node", "id": "n", "labels": labels, "props": props}


@pytest.mark.parametrize(
    "read", ["n:A", "labels(n)", "keys(n)", "named", "any(i IN [1] WHERE EXISTS { (m {x: i}) })"]
)
def test_a_pair_rule_tells_matches_apart_by_all_that_it_reads(read):
    lets = "LET named = n:A" * (read == "named")
    rules = parse_rules(f"RULE r MATCH (n) ACROSS 1 TO 1 {lets} REQUIRE SAME {read};")
    changes = Reference(rules, [node(0, ["A"], x=1), node(5)]).changes(9)
    assert [(change.ts, change.change) for change in changes] == [(5, "opened"), (6, "closed")]


@pytest.mark.parametrize(
    ("body", "is_due"),
    [
        ("MATCH (n) REQUIRE n.x + 0.2 = 0.3", True),
        ("MATCH (n) WHERE n.x + 0.2 > 0.3 REQUIRE false", True),
        ("MATCH (n) REQUIRE n.x + 0.2 = LATER(n.x) + 0.4 - 0.2 AND n.x * 3 = 0.3", True),
        ("{arithmetic: 'double'} MATCH (n) REQUIRE n.x + 0.2 = round(0.3, 1)", True),
        ("MATCH (n) REQUIRE n.x + 0.2 = 0.4", False),
        ("MATCH (n) REQUIRE MAX(n.x OVER 5) + 0.2 = 0.3", True),
        ("MATCH (n) REQUIRE MAX(n.x + 0.2 OVER 5) = 0.3", False),
        ("MATCH (n) REQUIRE now() + n.x + 0.2 <= 0.3", False),
        ("MATCH (n) REQUIRE EXISTS { (n) WHERE n.x + 0.2 = 0.3 }", False),
        ("MATCH (n) REQUIRE n.x + 0.2 = 0.3 AND two() = 2", False),
    ],
)
def test_a_violation_may_be_due_to_rounding(body, is_due):
    reference = Reference(parse_rules(f"RULE r {body};"), [node(0, x=0.1)])
    [violation] = reference.open_at(0)
    assert reference.histories["r"].is_due_to_rounding(violation) is is_due


@pytest.mark.parametrize(
    ("kind", "terms", "value"),
    [
        ("SUM", [0.1, 0.2, None], 0.3),
        ("SUM", [2.0**53, 1], 2**53 + 1),
        ("SUM", [1e16, 1 / 3, -1e16], 1 / 3),
        ("SUM", [1, True], None),
        ("AVG", [0.1, 0.2], 0.15),
        ("AVG", [10**400], None),
        ("STDDEV", [0.1, 0.2, 0.3], 0.1),
        ("STDDEV", [-1e300, 0, 1e300], 1e300),
        ("MAX", [1, "a"], None),
    ],
)
def test_aggregate(kind, terms, value):
    assert repr(aggregate(kind, terms)) == repr(value)


def test_a_name_does_not_see_the_variables_around_its_use():
    rules = parse_rules("RULE r LET total = COUNT { (m) } REQUIRE NOT EXISTS { (m) WHERE total = 2 };")
    assert len(Reference(rules, [node(0), node(0) | {"id": "other"}]).open_at(0)) == 1


def test_a_function_with_a_domain_fails_without_its_guard():
    with pytest.raises(AssertionError, match="not needed"):
        evaluate(parse_expression("null OR inverse(0) > 1"), Match(None, {}))


def test_it_imports_nothing_from_the_product():
    imported = set()
    for path in Path(__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
            elif isinstance(node, ast.Import):
                imported.update(alias.name.partition(".")[0] for alias in node.names)
    assert "networkx" in imported
    assert not imported & {"graphwarden", "ingest", "mining", "monitor", "snapshots"}
