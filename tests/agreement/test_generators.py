"""Agreement means little unless the generated rules are broken and mended, and use the whole language."""

import re
from collections import Counter
from functools import cache
from itertools import pairwise

import networkx as nx
import pytest

from tests.agreement.cases import SEED_COUNT, generate
from tests.agreement.families import FAMILIES
from tests.agreement.shrinking import shrink
from tests.reference.history import graphs_of
from tests.reference.rules import PAIR_OPERATORS, Apply, Property, Subpattern, inside, parts
from tests.reference.values import OPERATIONS, USER_FUNCTIONS

SUBPATTERN_PLACES = ["WHERE", "REQUIRE", "OR", "a pair rule", "SAME", "LATER", "a rule with FOR"]
RULE_FEATURES = {
    *(f"{kind} rule, {mode}" for kind in ("plain", "pair") for mode in (None, "INDUCED", "REPEATABLE")),
    *(f"{kind} rule, FOR" for kind in ("plain", "pair")),
    *("window from 0", "window from later", "window to FOREVER", "window of one time"),
    *(f"{count} nodes" for count in range(1, 7)),
    *(f"join by {tie}" for tie in ("=", "abs", "datetime", "edit_distance", "jaccard", "nothing")),
    "join by a user's function",
    *(f"{kind} in {place}" for kind in ("EXISTS", "COUNT") for place in SUBPATTERN_PLACES),
    *("EXISTS in NOT", "EXISTS in EARLIER", "EXISTS in =", "COUNT in -", "COUNT in IN"),
    *(f"subpattern tied by {tie}" for tie in ("a node", "an edge", "values alone")),
    *(f"subpattern under {mode}" for mode in (None, "INDUCED", "REPEATABLE")),
    *OPERATIONS,
    *PAIR_OPERATORS,
}


@cache
def histories(family):
    """Each generated rule, with the kinds of change that it sees."""
    references = [generate(family, seed).reference for seed in range(SEED_COUNT)]
    return [
        (history.rule, {change.change for change in history.changes(reference.end)})
        for reference in references
        for history in reference.histories.values()
    ]


@pytest.mark.parametrize("family", FAMILIES)
def test_most_rules_open_and_close_violations(family):
    closes = ["closed" in changes for _, changes in histories(family)]
    assert sum(closes) >= 0.8 * len(closes)


def test_rules_that_are_broken_use_the_whole_language():
    broken = [rule for family in FAMILIES for rule, changes in histories(family) if "closed" in changes]
    assert RULE_FEATURES - {feature for rule in broken for feature in rule_features(rule)} == set()


def rule_features(rule):
    kind = "pair" if rule.window else "plain"
    yield f"{kind} rule, {rule.mode}"
    if rule.grace:
        yield f"{kind} rule, FOR"
    if rule.across:
        shortest, longest = rule.across
        yield f"window from {'later' if shortest else 0}"
        yield {None: "window to FOREVER", shortest: "window of one time"}.get(longest)
    yield from operations(*rule.conditions)
    shape = nx.Graph()
    for path in rule.paths:
        nx.add_path(shape, [node.name or id(node) for node in path[::2]])
    yield f"{len(shape)} nodes"
    if not nx.is_connected(shape):
        yield from join_features(rule, shape)
    for clause, condition in (("WHERE", rule.where), ("REQUIRE", rule.require)):
        places = [clause, *["a pair rule"] * bool(rule.window), *["a rule with FOR"] * bool(rule.grace)]
        for subpattern, around in subpatterns(condition, places):
            yield from (f"{subpattern.kind} in {place}" for place in around)
            yield f"subpattern under {rule.mode}"
            yield from (f"subpattern tied by {tie}" for tie in ties(subpattern, rule))


def operations(*expressions):
    return {found.name for part in expressions for found in inside(part) if isinstance(found, Apply)}


def join_features(rule, shape):
    if rule.where is None:
        yield "join by nothing"
    for part in parts(rule.where):
        read = {found.variable for found in inside(part) if isinstance(found, Property)}
        if sum(bool(read & side) for side in nx.connected_components(shape)) > 1:
            for name in operations(part):
                yield "join by a user's function" if name in USER_FUNCTIONS else f"join by {name}"


def subpatterns(expression, around):
    if isinstance(expression, Subpattern):
        yield expression, around
    for operand in getattr(expression, "operands", ()):
        yield from subpatterns(operand, [*around, expression.name])


def ties(subpattern, rule):
    elements = [element for path in subpattern.paths for element in path if element.name in rule.variables]
    yield from ("an edge" if hasattr(element, "arrow") else "a node" for element in elements)
    if not elements and set(re.findall(r"(\w+)\.", str(subpattern))) & set(rule.variables):
        yield "values alone"


def test_most_logs_have_every_awkward_thing():
    logs = [generate("plain", seed).events for seed in range(SEED_COUNT)]
    seen = Counter(feature for events in logs for feature in set(log_features(events)))
    wanted = ["self-loop", "parallel edges", "reused id", "label change", "moved edge", "mixed kinds"]
    assert [feature for feature in wanted if seen[feature] < SEED_COUNT / 2] == []


def log_features(events):
    graphs, gone = [graph for _, graph in graphs_of(events)], set()
    for before, graph in pairwise(graphs):
        gone |= before.nodes - graph.nodes
        ends, old_ends = ({key: ends for *ends, key in each.edges} for each in (graph, before))
        kinds = {(key, type(value)) for props in graph.graph["node"].values() for key, value in props.items()}
        found = {
            "self-loop": nx.number_of_selfloops(graph),
            "parallel edges": len(set(graph.edges())) < len(ends),
            "reused id": gone & graph.nodes,
            "label change": any(before.nodes[n] != graph.nodes[n] for n in before.nodes & graph.nodes),
            "moved edge": any(ends[key] != old_ends[key] for key in ends.keys() & old_ends.keys()),
            "mixed kinds": {("x", int), ("x", str)} <= kinds or {("s", int), ("s", str)} <= kinds,
        }
        yield from (feature for feature, is_there in found.items() if is_there)


def test_shrinking_keeps_the_failure_and_little_else():
    def closes(case):
        return any(change.change == "closed" for change in case.reference.changes())

    small = shrink(generate("pair", 0), closes)
    assert closes(small)
    assert len(small.rules) == 1
    assert len(small.events) <= 6
