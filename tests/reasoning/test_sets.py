"""Satisfiability, covers and weak acyclicity."""

import pytest

from monitor.lint.logic import logic_warnings
from monitor.reasoning import NO_SOLVER, Verdict, cover, minimal_cover, satisfiable
from monitor.reasoning.acyclicity import generating_cycle
from monitor.reasoning.normal_form import Dependency
from monitor.reasoning.symbolic import solver
from monitor.rules import parse_rules
from snapshots.errors import GraphwardenError
from tests.reasoning.asking import ask_satisfiable, rules_of

N = "MATCH (n:A)"


@pytest.mark.parametrize(
    "rules",
    [
        [f"{N} REQUIRE n.x = 1", "MATCH (n:B) REQUIRE n.x = 2"],
        [f"{N} WHERE n.k = 1 REQUIRE n.x = 1", f"{N} WHERE n.k = 2 REQUIRE n.x = 2"],
        ["MATCH (p:P) REQUIRE EXISTS { (p)-[:UP]->(:P) }"],
        ["MATCH (p:P) REQUIRE COUNT { (p)-->(:P) } = 2 AND COUNT { (p)<--(:P) } = 2"],
        # One node must serve both, since there can be no two.
        [f"{N} WHERE n.x = 1 REQUIRE true", f"{N} WHERE n.y = 1 REQUIRE true", f"{N} REQUIRE SAME n"],
        [f"{N} WHERE id(n) = 'root' REQUIRE n.x = 1", "MATCH (n:B) WHERE id(n) = 'leaf' REQUIRE n.x = 2"],
        ["MATCH (p:P) ACROSS 4h TO FOREVER WHERE SAME p REQUIRE SAME p.v FOR 1d"],
        [r"MATCH (u:U) WHERE SAME lower(u.mail) REQUIRE SAME u AND u.mail =~ '\w+@\w+\.org'"],
    ],
)
def test_satisfiable(rules):
    answer = ask_satisfiable(rules)
    assert answer.verdict is Verdict.YES, answer.reason


@pytest.mark.parametrize(
    ("rules", "conflict"),
    [
        ([f"{N} REQUIRE n.x > 2", "MATCH (n:B) REQUIRE n.x = 0", f"{N} REQUIRE n.x < 1"], ("r0", "r2")),
        ([f"{N} REQUIRE n.x = 1 FOR 1h", f"{N} REQUIRE n.x = '1' FOR 2h"], ("r0", "r1")),
        ([f"{N} REQUIRE n.x = 1", "MATCH (a)-->(a) REQUIRE false"], ("r1",)),
        (["MATCH (p:P) ACROSS 1 TO 2 WHERE SAME p REQUIRE LATER(p.v) > p.v"], ("r0",)),
        (
            [
                f"{N} REQUIRE EXISTS {{ (n)-->(:B) }}",
                "MATCH (a)-->(b) REQUIRE a.x < b.x",
                "MATCH (n) REQUIRE n.x = 0",
            ],
            ("r1", "r2"),
        ),
        # The first three are in conflict too, and none of them can be spared.
        (
            [
                f"{N} REQUIRE n.x = n.y",
                f"{N} REQUIRE n.y = n.z",
                f"{N} REQUIRE n.z <> n.x",
                "MATCH (n:B) REQUIRE n.x",
                "MATCH (n:B) REQUIRE NOT n.x",
            ],
            ("r3", "r4"),
        ),
    ],
)
def test_a_smallest_conflict_is_named(rules, conflict):
    answer = ask_satisfiable(rules)
    assert (answer.verdict, answer.rules, answer.reason) == (Verdict.NO, conflict, "")
    assert all(any(name in step for step in answer.steps) for name in conflict)


def test_one_conflict_among_many_rules_is_known_to_be_the_smallest():
    chain = [f"{N} REQUIRE n.x{n} < n.x{(n + 1) % 5}" for n in range(5)]
    answer = ask_satisfiable([*chain, *(f"MATCH (n:B) REQUIRE n.y{n} = 1" for n in range(30))])
    assert (answer.rules, answer.reason) == (("r0", "r1", "r2", "r3", "r4"), "")


CHAIN = [
    f"{N} REQUIRE n.x = 1",
    f"{N} WHERE n.x = 1 REQUIRE n.y = 2",
    "MATCH (m:A) REQUIRE m.y = 2",
    f"{N} REQUIRE n.y > 0",
    f"{N} REQUIRE n.y > 0",
    f"{N} WHERE n.x > 1 AND n.x < 1 REQUIRE n.z",
]


def test_a_cover_drops_the_later_and_credits_only_rules_that_it_keeps():
    covered = cover(rules_of(*CHAIN))
    assert [rule.name for rule in covered.kept] == ["r0", "r1"]
    reasons = {name: sorted(names) for name, names in covered.dropped.items()}
    assert reasons.pop("r5") in ([], ["r0"])
    assert reasons == {name: ["r0", "r1"] for name in ("r2", "r3", "r4")}
    assert not covered.undecided


def test_a_cover_keeps_what_it_cannot_decide():
    covered = cover(rules_of(f"{N} REQUIRE n.s =~ 'a+'", f"{N} REQUIRE n.s =~ 'a*'"))
    assert (len(covered.kept), list(covered.undecided)) == (2, ["r1"])


def test_without_z3_a_cover_drops_copies_and_a_question_is_refused(monkeypatch):
    for module in (minimal_cover, solver):
        monkeypatch.setattr(module, "has_solver", lambda: False)
    covered = cover(rules_of(*CHAIN))
    assert covered.dropped == {"r4": ("r3",)}
    assert covered.undecided == {rule.name: NO_SOLVER for rule in covered.kept}
    with pytest.raises(GraphwardenError, match=r"graphwarden\[reasoning\]"):
        satisfiable(rules_of(*CHAIN))


@pytest.mark.parametrize(
    ("rules", "cycle"),
    [
        (
            [
                "MATCH (a:A) REQUIRE EXISTS { (a)-[:R]->(:B) }",
                "MATCH (b:B) REQUIRE EXISTS { (b)-[:S]->(:C) }",
            ],
            (),
        ),
        (
            [
                "MATCH (a:A) REQUIRE EXISTS { (a)-[:R]->(:B) }",
                "MATCH (b:B) REQUIRE EXISTS { (b)-[:S]->(:A) }",
            ],
            ("r0", "r1"),
        ),
        (["MATCH (a)-[:R]->(b)-[:R]->(c) REQUIRE EXISTS { (a)-[:R]->(c) }"], ()),
        (["MATCH (a)-[:R]->(b) REQUIRE EXISTS { (b)-[:R]->() }"], ("r0",)),
        (["MATCH (a)-[:R]->(b) REQUIRE EXISTS { (a)-[:R]->(:B) }"], ()),
        (["MATCH (a)-->(b) REQUIRE EXISTS { (b)-[:R]->() }"], ("r0",)),
        (["MATCH (a) REQUIRE EXISTS { (b:B) WHERE b.x > a.x }"], ("r0",)),
        (["MATCH (a:A) REQUIRE NOT EXISTS { (a)-->(:A) } AND COUNT { (a)<--(:A) } <= 1"], ()),
        (["MATCH (a:A) WHERE NOT EXISTS { (a)-->(:A) } REQUIRE false"], ("r0",)),
        (["MATCH (a:A) REQUIRE COUNT { (a)-->(:A) } = 1"], ("r0",)),
    ],
)
def test_weak_acyclicity(rules, cycle):
    assert generating_cycle([*map(Dependency.of, rules_of(*rules))]) == cycle


def test_a_decimal_rule_is_no_copy_of_a_double_one():
    total = "MATCH (n:A {x: 1.1, y: 2.2}) REQUIRE n.x + n.y = n.total"
    rules = rules_of(total, f'{{arithmetic: "decimal"}} {total}')
    assert cover(rules, seconds=2).dropped == {}
    assert not any("redundant" in finding.cause for finding in logic_warnings(rules, {}))


def test_a_users_function_is_no_copy_of_the_built_in_one_of_its_name():
    text, functions = "RULE {} MATCH (n:A) REQUIRE sign(n.x) <= 1;", {"sign": lambda x: 2}
    rules = parse_rules(text.format("built_in")) + parse_rules(text.format("own"), functions={"sign": 1})
    assert "own" not in cover(rules, functions=functions, seconds=2).dropped
    bounded = "RULE r MATCH (n:A {x: 5}) REQUIRE sign(n.x) <= 1;"
    assert "can never fire" in logic_warnings(parse_rules(bounded), {})[0].cause
    assert logic_warnings(parse_rules(bounded, functions={"sign": 1}), functions) == []
