"""The reference is only worth comparing with if it is right itself."""

import ast
from pathlib import Path

import pytest

from tests.conformance.cases import CASES, essentials
from tests.reference.checker import Reference
from tests.reference.grammar import parse_expression, parse_rules
from tests.reference.matching import evaluate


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
    assert repr(evaluate(parse_expression(text), None)) == repr(value)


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
