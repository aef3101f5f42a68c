import random

import pytest

from ingest.decoding.objects import object_of
from tests.repair.repairing import edge, node, repaired

KEY = "RULE one MATCH (c:Customer) WHERE SAME c.email REQUIRE SAME c;"
EQUAL = "RULE one MATCH (a:Customer), (b:Customer) WHERE a.email = b.email REQUIRE a = b;"


def after(events, result):
    """By type and id."""
    state = {}
    for event in [*events, *(object_of(fix.event) for fix in result.fixes)]:
        key = event["type"], event.get("id") or f"{event['from']}-[{event['label']}]->{event['to']}"
        if event["op"] == "delete":
            del state[key]
        else:
            old = state[key] if event["op"] == "patch" else {}
            state[key] = old | event | {"props": old.get("props", {}) | event.get("props", {})}
    return state


@pytest.mark.parametrize("rule", [KEY, EQUAL])
def test_duplicates_become_one_node_with_all_that_they_had(rule):
    events = [
        node("a", "Customer", email="x", name="Ann"),
        node("b", "Customer", email="x", name="Anne", phone="1") | {"labels": ["Customer", "Member"]},
        *(node(f"o{n}", "Order") for n in range(7)),
        *(edge("a", "PLACED", f"o{n}") for n in range(4)),
        edge("b", "PLACED", "o0"),
        edge("b", "PLACED", "o5"),
        edge("o6", "BILLS", "b", id="bill", props={"amount": 3}),
        edge("b", "SAME_AS", "a"),
    ]
    assert "--merge" in repaired(rule, events).remaining[0].reason
    result = repaired(rule, events, may_merge=True)
    state = after(events, result)
    assert not result.remaining
    assert ("node", "b") not in state
    assert state["node", "a"]["props"] == {"email": "x", "name": "Ann", "phone": "1"}
    assert state["node", "a"]["labels"] == ["Customer", "Member"]
    assert {id_ for kind, id_ in state if kind == "edge"} == {
        "bill",
        *(f"a-[PLACED]->o{n}" for n in (0, 1, 2, 3, 5)),
    }
    assert (state["edge", "bill"]["to"], state["edge", "bill"]["props"]) == ("a", {"amount": 3})
    assert result.fixes[-1].reason == "`b` is merged into `a`, which keeps its own name"


def test_one_merge_leads_to_the_next():
    rules = KEY + "RULE cart MATCH (a:Cart)<-[:HAS]-(:Customer)-[:HAS]->(b:Cart) REQUIRE a = b;"
    events = [node(name, "Customer", email="x") for name in "abc"]
    events += [each for name in "abc" for each in (node(f"k{name}", "Cart"), edge(name, "HAS", f"k{name}"))]
    state = after(events, repaired(rules, events, may_merge=True))
    assert state.keys() == {("node", "a"), ("node", "ka"), ("edge", "a-[HAS]->ka")}


def test_a_merge_that_would_break_another_rule_is_withdrawn():
    rules = KEY + "RULE few MATCH (c:Customer) REQUIRE COUNT { (c)-[:HAS]->() } <= 1;"
    events = [node(name, "Customer", email="x") for name in "ab"]
    events += [each for name in "ab" for each in (node(f"k{name}", "Cart"), edge(name, "HAS", f"k{name}"))]
    result = repaired(rules, events, may_merge=True)
    assert not result.fixes
    assert any("would break few" in each.reason for each in result.remaining)


@pytest.mark.parametrize("seed", range(6))
def test_no_edge_with_properties_is_lost(seed):
    rng = random.Random(seed)
    events = [node(f"c{n}", "Customer", email=rng.randrange(6), phone=rng.randrange(12)) for n in range(12)]
    events += [
        edge(f"c{rng.randrange(12)}", "PAID", f"c{rng.randrange(12)}", id=f"e{n}", props={"n": n})
        for n in range(20)
    ]
    rules = (KEY, EQUAL)[seed % 2] + KEY.replace("one", "two").replace("email", "phone")
    result = repaired(rules, events, may_merge=True)
    state = after(events, result)
    edges = [each for (kind, _), each in state.items() if kind == "edge"]
    assert not result.remaining
    assert sorted(each["props"]["n"] for each in edges) == [*range(20)]
    assert all(("node", each[end]) in state for each in edges for end in ("from", "to"))
