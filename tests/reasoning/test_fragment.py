"""Aggregates, walks and time are beyond the chase. It says so, and still decides what it can."""

import pytest

from monitor.lint.logic import logic_warnings
from monitor.reasoning import Verdict, cover
from tests.reasoning.asking import ask_implies, ask_satisfiable, rules_of

ADULT, OLDER = "MATCH (p:P) REQUIRE p.age >= 18", "MATCH (p:P) REQUIRE p.age > 16"
BEYOND = [
    ("MATCH (a:A) REQUIRE SUM { (a)-->(b) RETURN b.x } > 0", "`SUM`"),
    ("MATCH (a:A) REQUIRE COUNT { (a)-->(b) RETURN DISTINCT b.x } > 0", "`COUNT` with `RETURN`"),
    ("MATCH (a:A) REQUIRE EXISTS { (a)-[:R*]->() }", "a repetition"),
    ("MATCH (a:A)-[:R*]->(b) REQUIRE b.x = 1", "a repetition"),
    ("MATCH (a:A) REQUIRE EXISTS { (a)-->(b) WHERE EXISTS { (b)-->(a) } }", "a nested subpattern"),
    ("MATCH (a:A) REQUIRE a.x < now()", "`now()`"),
    ("MATCH (a:A) REQUIRE updated(a) > 5", "`updated`"),
    ("MATCH (a:A) REQUIRE previous(a.x) = 1", "`previous`"),
    ("MATCH (a:A) REQUIRE MAX(a.x OVER 1h) = 1", "`OVER`"),
    ("REQUIRE NOT EXISTS { (:A) }", "no `MATCH`"),
]


@pytest.mark.parametrize(("body", "construct"), BEYOND)
def test_an_undecided_answer_names_the_construct(body, construct):
    for answer in (ask_implies([ADULT], body), ask_satisfiable([ADULT, body])):
        assert answer.verdict is Verdict.UNDECIDED
        assert f"`r1` has {construct}" in answer.reason
    assert construct in cover(rules_of(ADULT, body)).undecided["r1"]


@pytest.mark.parametrize("body", [body for body, _ in BEYOND])
def test_the_rules_beside_it_are_still_decided(body):
    assert ask_implies([body, ADULT], OLDER).rules == ("r1",)
    assert ask_implies([body, OLDER], ADULT).verdict is Verdict.NO
    assert ask_implies([body], body).verdict is Verdict.YES
    assert ask_satisfiable([body, ADULT, "MATCH (p:P) REQUIRE p.age < 3"]).rules == ("r1", "r2")
    rules = rules_of(body, ADULT, OLDER, body)
    assert cover(rules).dropped == {"r2": ("r1",), "r3": ("r0",)}
    assert ["redundant" in finding.cause for finding in logic_warnings(rules, {})] == [True, True]


@pytest.mark.parametrize(
    "premise",
    [
        "MATCH (p:P) REQUIRE MIN { (p) RETURN p.age } >= 18",
        "MATCH (p:P) WHERE now() > 1000d REQUIRE p.age >= 18",
        "REQUIRE NOT EXISTS { (:P) }",
    ],
)
def test_a_counterexample_that_such_a_rule_forbids_is_none(premise):
    assert ask_implies([premise], ADULT + " FOR 2000d").verdict is Verdict.UNDECIDED
    assert "`r0` has" in cover(rules_of(premise, ADULT)).undecided["r1"]


def test_the_plain_parts_of_such_a_rule_count():
    both = f"{ADULT} AND NOT EXISTS {{ (p)-[:PARENT*]->(p) }}"
    assert ask_implies([both], OLDER).verdict is Verdict.YES
    assert ask_implies([OLDER], both).verdict is Verdict.NO
    assert ask_implies([ADULT], both).verdict is Verdict.UNDECIDED
    assert ask_satisfiable([both]).verdict is Verdict.YES


def test_a_rule_that_tolerates_violations_stands_in_for_no_other():
    tolerant = f"{ADULT} TOLERATE 5%"
    assert cover(rules_of(tolerant, OLDER)).dropped == {}
    assert cover(rules_of(tolerant, ADULT)).dropped == {"r0": ("r1",)}
    assert "`TOLERATE`" in ask_implies([tolerant], OLDER).reason
