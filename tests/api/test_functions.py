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


def value_of(expression, **functions):
    rules = parse_rules(f"RULE r MATCH (p) LET v = {expression} REQUIRE false;", functions=functions)
    [violation] = check_graph(rules, people(ann=30))
    return violation.values["v"]


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("nothing()", 7),
        ("listed()", []),
        ("listed(p.age, 'a', [1], true, 5, 6.5)", [30, "a", [1], True, 5, 6.5]),
        ("listed(1, 2, p.absent)", None),
        ("[scaled(p.age), scaled(p.age, 3), scaled(p.age, 3, 1)]", [60, 90, 91]),
    ],
)
def test_it_takes_any_number_of_operands(expression, value):
    functions = {
        "nothing": lambda: 7,
        "listed": lambda *all_: all_,
        "scaled": lambda x, by=2, add=0: x * by + add,
    }
    assert value_of(expression, **functions) == value


@pytest.mark.parametrize(
    "name",
    [
        "round",
        "left",
        "contains",
        "any",
        "case",
        "coalesce",
        "keys",
        "let",
        "end",
    ],
)
def test_it_goes_before_a_built_in_one_and_leaves_the_rule_in_doubles(name):
    own = {name: lambda *operands: len(operands) / 10}
    assert value_of(f"{name}(p.age) + {name}(p.age, 1)", **own) == 0.1 + 0.2


@pytest.mark.parametrize(
    "condition",
    [
        "p.age = 0 OR inverse(p.age) < 1",
        "NOT (p.age <> 0 AND inverse(p.age) >= 1)",
        "CASE WHEN p.age <> 0 THEN inverse(p.age) ELSE 0 END < 1",
        "coalesce(CASE p.age WHEN 0 THEN 0 END, inverse(p.age)) < 1",
        "all(v IN [p.age] WHERE v = 0 OR inverse(v) < 1)",
    ],
)
def test_a_guard_spares_it(condition):
    rules = parse_rules(f"RULE r MATCH (p) REQUIRE {condition};", functions={"inverse": lambda x: 1 / x})
    assert names(check_graph(rules, people(a=0, b=1, c=2))) == [("r", "b")]


def test_a_name_of_let_is_null_where_a_guard_spared_its_function():
    text = "RULE r MATCH (p) LET v = inverse(p.age) REQUIRE CASE WHEN p.age = 0 THEN false ELSE v < 1 END;"
    found = check_graph(parse_rules(text, functions={"inverse": lambda x: 1 / x}), people(a=0, b=1))
    assert {each.match["p"]: each.values["v"] for each in found} == {"a": None, "b": 1}
