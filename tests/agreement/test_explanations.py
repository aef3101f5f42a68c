"""The comparison takes a right explanation, and no wrong one."""

from types import SimpleNamespace

import pytest

from tests.agreement.cases import SEED_COUNT, generate
from tests.agreement.explanations import assert_explained
from tests.agreement.shown_walks import assert_walks_shown, expected_walks
from tests.reference.checker import Reference
from tests.reference.grammar import parse_rules

EVENTS = [
    *({"ts": 0, "op": "put", "type": "node", "id": node, "props": {"x": 1}} for node in "abcd"),
    *(
        {"ts": 0, "op": "put", "type": "edge", "id": ends, "label": "R", "from": ends[0], "to": ends[1]}
        for ends in ("ab", "ac", "bd", "cd", "da")
    ),
    {"ts": 2, "op": "patch", "type": "node", "id": "a", "props": {"x": 3}},
]
VALUES = {
    "previous(n.x)": 1,
    "updated(n)": 2,
    "SUM(n.x OVER 1s)": 4,
    "now() - updated(n) < 1ms": False,
    "MAX { (n)-->(m) RETURN m.x }": 1,
    "age": 3,
}


def violation_of(body):
    reference = Reference(parse_rules(f"RULE r {body};"), EVENTS)
    return reference.histories["r"], reference.open_at(5)[0]


def explain(values):
    history, result = violation_of(
        "MATCH (n {x: 3}) LET age = now() - 2 REQUIRE now() - updated(n) < 1"
        " OR previous(n.x) + SUM(n.x OVER 1000) = MAX { (n)-[]->(m) RETURN m.x }"
    )
    assert_explained(history, result, SimpleNamespace(values=values, note=None))


@pytest.mark.parametrize("key", VALUES)
def test_each_value_must_be_there_and_right(key):
    explain(VALUES)
    with pytest.raises(AssertionError, match="should be"):
        explain(VALUES | {key: 7})
    with pytest.raises(AssertionError, match="lack"):
        explain({other: value for other, value in VALUES.items() if other != key})


def test_a_property_read_only_in_the_past_is_not_shown():
    with pytest.raises(AssertionError, match=r"have \['n.x'\] too"):
        explain(VALUES | {"n.x": 3})


@pytest.mark.parametrize(
    ("body", "right", "wrong"),
    [
        ("MATCH (n {x: 3}) REQUIRE NOT EXISTS { (n)-[*]->(n) }", "a ab b bd d da a", "a ac c cd d da a"),
        ("MATCH (n {x: 3})<-[*]-({x: 1}) REQUIRE false", "d da a", "b bd d da a"),
        ("MATCH (n {x: 3})<-[*2]-(m) REQUIRE false", "b bd d da a", "a da d bd b"),
        ("MATCH (n {x: 3}) (()<--()<--())+ (m) WHERE id(m) = 'b' REQUIRE false", "a da d bd b", "a ab b"),
        ("MATCH (n {x: 3})-[*0..]-(n) REQUIRE false", "a", "a ab b ab a"),
    ],
)
def test_a_walk_must_be_the_shortest_and_least(body, right, wrong):
    history, result = violation_of(body)

    def show(*walks):
        shown = SimpleNamespace(paths=[walk.split() for walk in walks] or None)
        assert_walks_shown(history.rule, result.sighting, shown)

    show(right)
    for walks in ([], [wrong], [right, "a da d"]):
        with pytest.raises(AssertionError, match="walk"):
            show(*walks)


def test_generated_violations_have_walks_to_show():
    rules = set()
    for seed in range(SEED_COUNT):
        reference = generate("path", seed, rich=True).reference
        for change in (change for change in reference.changes() if change.sighting):
            rule = reference.histories[change.rule].rule
            of_match, of_subpatterns = expected_walks(rule, change.sighting.source)
            assert_walks_shown(rule, change.sighting, SimpleNamespace(paths=of_match + of_subpatterns))
            rules |= {(seed, rule.name) for _ in of_match + of_subpatterns}
    assert len(rules) >= 2 * SEED_COUNT
