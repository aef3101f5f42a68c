import sys

import networkx as nx
import numpy as np
import pytest
from rapidfuzz.distance import JaroWinkler

from graphwarden import Monitor, RuleError, RuleSuspendedError, check_graph, parse_rules
from tests.cli.files import ADULT, node

SCORED = "RULE scored MATCH (p:Person) REQUIRE score(p.age) > 0;"


def people(**ages):
    graph = nx.Graph()
    graph.add_nodes_from((name, {"label": "Person", "age": age}) for name, age in ages.items())
    return graph


def names(violations):
    return sorted((violation.rule, *violation.match.values()) for violation in violations)


def test_a_similarity_join_follows_changes():
    text = """RULE linked MATCH (a:Person), (b:Person) WHERE id(a) < id(b) AND JW(a.name, b.name) > 0.9
              REQUIRE EXISTS { (a)--(b) };"""
    with Monitor(parse_rules(text, functions={"Jw": JaroWinkler.similarity})) as monitor:
        first = [node(1, "a", name="Martha"), node(1, "b", name="Marhta"), node(1, "c", name="Zoe")]
        assert names(monitor.feed(first)) == [("linked", "a", "b")]
        changes = monitor.feed([node(2, "b", name="Zoe")])
    assert sorted((change.change, *change.match.values()) for change in changes) == [
        ("closed", "a", "b"),
        ("opened", "b", "c"),
    ]


def test_it_gets_json_values_but_never_null_and_may_answer_in_numpy():
    seen = set()

    def score(age):
        seen.add(repr(age))
        return np.float32(isinstance(age, list))

    found = check_graph(parse_rules(SCORED, functions={"score": score}), people(a=[1, "x"], b="old", c=None))
    assert names(found) == [("scored", "b"), ("scored", "c")]
    assert seen == {"[1, 'x']", "'old'"}


def test_a_call_inside_a_subpattern_is_found():
    text = "RULE r MATCH (p) REQUIRE EXISTS { (q:Person) WHERE twice(q.age) = p.age };"
    rules = parse_rules(text, functions={"twice": lambda age: 2 * age})
    assert names(check_graph(rules, people(a=1, b=2))) == [("r", "a")]


def test_one_that_raises_suspends_its_rule_and_loses_no_other_result():
    with Monitor(parse_rules(SCORED + ADULT, functions={"score": lambda age: 1 / age})) as monitor:
        assert (monitor.feed([node(1000, "ann", age=30)]), monitor.suspended) == ([], {})
        with pytest.raises(
            RuleSuspendedError, match=r"scored is suspended since 1970-01-01T00:00:02Z: .*Zero"
        ) as raised:
            monitor.feed([node(2000, "baby", age=0), node(3000, "kid", age=5)])
        assert names(raised.value.violations) == [("adult", "baby"), ("adult", "kid")]
        assert names(monitor.feed([node(4000, "unborn", age=-1)])) == [("adult", "unborn")]
        assert monitor.suspended == raised.value.reasons
        assert list(monitor.suspended) == ["scored"]


@pytest.mark.parametrize(
    ("score", "cause"),
    [
        (lambda age: 1 / 0, "ZeroDivisionError"),
        (lambda age: sys.exit(0), "sys.exit"),
        (lambda age: object(), "its answer"),
    ],
)
def test_a_graph_check_with_a_failed_function_is_no_pass(score, cause):
    with pytest.raises(RuleSuspendedError, match=cause) as raised:
        check_graph(parse_rules(SCORED + ADULT, functions={"score": score}), people(kid=5))
    assert names(raised.value.violations) == [("adult", "kid")]


async def later(age):
    return age


@pytest.mark.parametrize(
    ("functions", "cause"),
    [
        ({}, "there is no function `score`"),
        ({"score": 3}, "cannot be called"),
        ({"score": later}, "is async"),
        ({"score": max}, "does not say what it takes"),
        ({"score": lambda: 1}, "takes 0 operands, not 1"),
        ({"score": lambda a, b, c: 1}, "takes 3 operands, not 1"),
        ({"score": lambda a, *, b: 1}, "by position"),
        ({"score": lambda a, b: 1}, "takes 2 operands, not 1"),
        ({"score": abs, "lower": abs}, "already a function `lower`"),
    ],
)
def test_a_function_that_cannot_work_is_refused_when_rules_are_read(functions, cause):
    with pytest.raises(RuleError, match=cause):
        parse_rules(SCORED, functions=functions)


def test_one_name_cannot_mean_two_functions():
    first = parse_rules(SCORED, functions={"score": abs})
    second = parse_rules(SCORED.replace("scored", "other"), functions={"score": lambda age: age})
    with pytest.raises(RuleError, match="two different functions named `score`"):
        Monitor(first + second)
