"""Lint reports each conflict, and no rule as redundant on the strength of one."""

import re
from itertools import permutations

import pytest

from monitor.expressions.values import NO_FUNCTIONS
from monitor.lint.logic import logic_warnings
from monitor.rules import parse_rules

pytest.importorskip("z3")


def findings(**requirements):
    """Of each warning, the rules that it names, and whether it is of a conflict."""
    text = "".join(
        f"RULE {name} {each if each.startswith('MATCH') else f'MATCH (c:Crate) REQUIRE {each}'};\n"
        for name, each in requirements.items()
    )
    causes = [each.cause for each in logic_warnings(parse_rules(text), NO_FUNCTIONS)]
    return sorted(("".join(sorted(re.findall("`(.)`", each))), "conflict" in each) for each in causes)


def test_separate_conflicts_are_all_reported_and_make_nothing_redundant():
    found = findings(
        s="c.sealed = true",
        a="c.kg > 50",
        c="c.year > 2020",
        b="c.kg < 10",
        d="c.year < 2000",
        e="c.x < c.y",
        f="c.y < c.z",
        g="c.z < c.x",
        v="MATCH (c:Crate)-[:IN]->(v:Van) REQUIRE v.driver IS NOT NULL",
    )
    assert found == [("ab", True), ("cd", True), ("efg", True)]


@pytest.mark.parametrize("order", permutations("abc"))
def test_a_rule_may_be_in_several_conflicts(order):
    rules = {"a": "c.kg = 1 AND c.year = 1", "b": "c.kg = 2", "c": "MATCH (c:Crate:Old) REQUIRE c.year = 2"}
    assert findings(**{name: rules[name] for name in order}) == [("ab", True), ("ac", True)]


def test_real_redundancy_is_still_found_beside_a_conflict():
    assert findings(a="c.kg > 50", b="c.kg < 10", c="c.n > 5", d="c.n > 3") == [("ab", True), ("cd", False)]


def test_a_conflict_may_show_only_on_the_pattern_of_a_third_rule():
    found = findings(
        a="c.kg > 50", b="MATCH (c:Box) REQUIRE c.kg < 10", c="MATCH (c:Box:Crate) REQUIRE c.n = 1"
    )
    assert found == [("abc", True)]
