"""The rules of aggregates, paths and time are legal, and use all that those offer."""

from itertools import pairwise

import networkx as nx
import pytest

from tests.agreement.cases import SEED_COUNT, generate
from tests.agreement.families import COMPOSED_FAMILIES
from tests.reference.aggregates import AGGREGATES
from tests.reference.rules import (
    Named,
    Over,
    Repetition,
    Subpattern,
    Variable,
    children,
    everything,
    free_variables,
    is_call,
    is_clock_comparison,
    is_pair_part,
    reads_now,
    repetitions,
)

PLACES = ["a pair rule", "a rule with FOR", "a rule without MATCH", "REPEATABLE", "LET", "a subpattern"]
FEATURES = {
    *(f"{kind} {shape}" for kind in AGGREGATES for shape in ("{}", "DISTINCT", "OVER")),
    *(f"{what} in {place}" for what in ("an aggregate", "a walk", "now") for place in PLACES),
    *(f"{what} in a subpattern" for what in ("updated", "previous", "OVER")),
    *(f"now in {place}" for place in ("NOT", "OR", "CASE", "a step")),
    *("an aggregate in a step", "OVER in a pair rule", "previous in a pair rule"),
    *(f"depth {depth}" for depth in (1, 2, 3, 4)),
    *("RETURN of a variable", "RETURN of an outer variable", "a share", "a count"),
    *("a cycle", "two walks", "a step of 1", "a step of 2", "from 0", "from 2", "bounded", "unbounded"),
}


def references(family):
    return [generate(family, seed, rich=True).reference for seed in range(SEED_COUNT)]


def placed(expression, around):
    """The expression and all under it, each with the expressions around it."""
    yield expression, around
    for child in children(expression):
        yield from placed(child, [*around, expression])


def all_placed(rule):
    """MATCH is no subpattern, so it is around nothing."""
    yield rule.pattern, []
    for top in (*children(rule.pattern), *rule.conditions):
        yield from placed(top, [])


def features(rule):
    if rule.tolerance:
        yield "a share" if rule.has_share else "a count"
    of_rule = [rule.window and "a pair rule", rule.grace and "a rule with FOR", rule.mode]
    of_rule.append(not rule.paths and "a rule without MATCH")
    nouns = {Subpattern: "a subpattern", Repetition: "a step", Named: "LET"}
    for one, around in all_placed(rule):
        what = getattr(one, "name", None)
        if isinstance(one, Subpattern):
            what = one.result and "an aggregate"
            yield f"depth {1 + sum(isinstance(outer, Subpattern) for outer in around)}"
            yield from subpattern_features(one, rule)
        elif isinstance(one, Over):
            what = "OVER"
            yield f"{one.kind} OVER"
        elif isinstance(one, Repetition):
            what = "a walk"
            yield from (f"from {one.least}", "unbounded" if one.most is None else "bounded")
            yield not one.is_edge and f"a step of {len(one.step) // 2}"
        places = of_rule + [nouns.get(type(outer)) or getattr(outer, "name", None) for outer in around]
        yield from (f"{what} in {place}" for place in places)


def subpattern_features(subpattern, rule):
    walks = repetitions(subpattern.paths)
    yield len(walks) == 2 and "two walks"
    yield any(left.name and left.name == right.name for left, _, right in walks) and "a cycle"
    if subpattern.result:
        yield f"{subpattern.kind} {'DISTINCT' if subpattern.distinct else '{}'}"
        yield isinstance(subpattern.result, Variable) and "RETURN of a variable"
        yield bool(free_variables(subpattern.result) & set(rule.variables)) and "RETURN of an outer variable"


def test_rules_that_are_broken_use_all_of_it():
    histories = [
        history
        for family in COMPOSED_FAMILIES
        for reference in references(family)
        for history in reference.histories.values()
        if any(history.changes(reference.end))
    ]
    assert FEATURES - {feature for history in histories for feature in features(history.rule)} == set()


@pytest.mark.parametrize("family", COMPOSED_FAMILIES)
def test_rules_keep_to_the_limits_of_the_language(family):
    for rule in (
        history.rule for reference in references(family) for history in reference.histories.values()
    ):
        for part in filter(is_pair_part, rule.conditions):
            while isinstance(part, Named):
                part = part.definition
            assert not reads_now(part) or is_call(part, "EARLIER", "LATER"), str(rule)
        for one, around in all_placed(rule):
            if is_call(one, "now"):
                above = [up for up in around if not (isinstance(up, Named) or is_call(up, "+", "-"))]
                assert is_clock_comparison(above[-1]), str(rule)
            elif isinstance(one, Over):
                assert len(free_variables(one.term)) == 1, str(rule)
            elif isinstance(one, Repetition):
                assert rule.mode != "INDUCED", str(rule)
                assert not any(isinstance(found, Named) for found in everything(one)), str(rule)


def test_the_clock_alone_changes_violations_in_most_cases():
    by_clock = [
        any(
            change.ts not in history.times
            for history in reference.histories.values()
            if not (history.window or history.rule.grace)
            for change in history.changes(reference.end)
        )
        for reference in references("time")
    ]
    assert sum(by_clock) > SEED_COUNT / 2


def test_components_merge_and_split_in_most_logs():
    def merges_and_splits(graphs):
        sizes = [max(map(len, nx.strongly_connected_components(graph)), default=0) for graph in graphs]
        jumps = [after - before for before, after in pairwise(sizes)]
        return min(jumps) <= -2 and max(jumps) >= 2

    logs = [reference.histories["rule0"].graphs for reference in references("path")]
    assert sum(map(merges_and_splits, logs)) > SEED_COUNT / 2
