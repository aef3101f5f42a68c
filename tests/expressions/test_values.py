"""Holds both the reference and the product to the table in values.tsv."""

import json
from dataclasses import dataclass
from pathlib import Path

import pytest

import graphwarden
from tests.reference.checker import Reference
from tests.reference.evaluation import Match, evaluate
from tests.reference.grammar import parse_expression, parse_rules
from tests.reference.kinds import identity
from tests.reference.rules import Apply, Literal, Property, everything, rebuilt
from tests.reference.users import USER_FUNCTIONS

PROPERTIES = {
    "o": {"k": 1, "a b": "c", "nothing": None, "inner": {"l": [2, 3]}},
    "l": [1, 2.5, 'a"\\\né', None, [True], {"k": "],"}, 1e20],
    "bad": "%Q/Nowhere",  # Neither a zone nor a format. As a constant it would be refused.
}
# The product works out constants when it compiles. Read from a node, they reach its kernels.
FORMS = ["as written", "scalars read", "lists read"]


@dataclass(frozen=True)
class Row:
    line: int
    text: str
    value: str
    arithmetic: str | None = None

    def rule(self, expression):
        annotation = f"{{arithmetic: '{self.arithmetic}'}}" if self.arithmetic else ""
        return f"RULE r{self.line} {annotation} MATCH (n)-[e]->(m) LET v = {expression} REQUIRE false;"

    def allows(self, value):
        if self.value.startswith("~"):
            return value == pytest.approx(float(self.value[1:]), rel=1e-6)
        return identity(value) == identity(json.loads(self.value))


LINES = Path(__file__).with_name("values.tsv").read_text("utf-8").split("\n")
ROWS = [Row(number, *line.split("\t")) for number, line in enumerate(LINES, 1) if line[:1] not in ("", "#")]


def is_constant_list(expression):
    return all(
        isinstance(one, Literal) or getattr(one, "name", "") == "LIST" for one in everything(expression)
    )


def rules_and_events(form):
    """By row, a rule whose `v` is its expression; and the graph that they all read."""
    moved = {}

    def move(expression):
        if isinstance(expression, Apply) and expression.name == "HAS":
            return expression
        if isinstance(expression, Literal) or (form == "lists read" and is_constant_list(expression)):
            value = evaluate(expression, Match(None, {}))
            return Property("m", moved.setdefault(repr(value), (f"p{len(moved)}", value))[0])
        return rebuilt(expression, move)

    rules = {
        row: row.rule(row.text if form == "as written" else move(parse_expression(row.text))) for row in ROWS
    }
    if form == "lists read":
        rules = {row: rule for row, rule in rules.items() if "[" in row.text}
    return rules, [
        {"op": "put", "type": "node", "id": "n", "labels": ["Ä", "B", "A"], "props": PROPERTIES},
        {"op": "put", "type": "node", "id": "m", "props": dict(moved.values())},
        {"op": "put", "type": "edge", "id": "e", "label": "R", "from": "n", "to": "m"},
    ]


def by_the_reference(texts, events):
    rules = {rule.name: rule for rule in parse_rules("\n".join(texts))}
    violations = Reference(rules.values(), events).open_at(0)
    return {found.rule: evaluate(rules[found.rule].lets[0], found.sighting.source) for found in violations}


def by_the_product(texts, events):
    # A name that no condition needs may be left out of `values`, if it calls a user's function.
    needing = [text.replace("REQUIRE false", "REQUIRE typeof(v) = 'no type'") for text in texts]
    rules = graphwarden.parse_rules("\n".join(needing), functions=USER_FUNCTIONS)
    with graphwarden.Monitor(rules) as monitor:
        return {found.rule: found.values["v"] for found in monitor.feed(events)}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("calculate", [by_the_reference, by_the_product], ids=["reference", "product"])
def test_every_value(calculate, form):
    rules, events = rules_and_events(form)
    values = calculate(rules.values(), events)
    wrong = [
        f"line {row.line}: {row.text} is {value!r}, and should be {row.value}"
        for row in rules
        if not row.allows(value := values[f"r{row.line}"])
    ]
    assert not wrong, "\n".join(wrong)


def test_the_reference_prints_what_it_reads():
    for expression in (parse_expression(row.text) for row in ROWS):
        assert repr(parse_expression(str(expression))) == repr(expression)
