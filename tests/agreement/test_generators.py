"""Agreement means little unless the generated rules are broken and mended, and use the whole language."""

import re
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import pairwise, product

import networkx as nx
import pytest

from tests.agreement.cases import SEED_COUNT, generate
from tests.agreement.expressions import SUBPATTERNS_IN_QUANTIFIERS
from tests.agreement.families import CORE_FAMILIES, RICH_FAMILIES
from tests.agreement.shrinking import shrink
from tests.reference.arithmetic import is_short
from tests.reference.checker import RuleHistory
from tests.reference.grammar import parse_rules
from tests.reference.history import graphs_of
from tests.reference.reads import calls_a_user, reads_an_item
from tests.reference.rules import (
    PAIR_OPERATORS,
    Apply,
    Literal,
    Loop,
    Named,
    Property,
    Subpattern,
    children,
    everything,
    free_variables,
    inside,
    is_pair_part,
    parts,
    rebuilt,
)
from tests.reference.users import PARTIAL_FUNCTIONS
from tests.reference.values import OPERATIONS, QUANTIFIERS, USER_FUNCTIONS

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
    *QUANTIFIERS,
    *(f"comprehension, {where} {result}" for where in ("all", "some") for result in ("kept", "changed")),
    *(f"{name} of {count}" for name in ("round", "datetime", "hour") for count in (1, 2)),
    *(f"substring of {count}" for count in (2, 3)),
    *(f"arithmetic {name}" for name in (None, "decimal", "double")),
    *(f"a name in {place}" for place in ("WHERE", "REQUIRE", "LET", "a subpattern", "LATER", "SAME")),
    *(f"a name for {what}" for what in ("a subpattern", "two matches", "a guarded call")),
    *(f"a guard by {name}" for name in ("CASE", "CASE OF", "OR", "AND", "coalesce")),
    *("a guard over two variables", "a guard over two matches", "a long list", "a loop in a loop"),
    *["a subpattern that reads an item"] * SUBPATTERNS_IN_QUANTIFIERS,
}


@cache
def histories(family):
    """Each generated rule, with the kinds of change that it sees."""
    references = [generate(family, seed, rich=True).reference for seed in range(SEED_COUNT)]
    return [
        (history.rule, {change.change for change in history.changes(reference.end)})
        for reference in references
        for history in reference.histories.values()
    ]


@pytest.mark.parametrize("family", RICH_FAMILIES)
def test_most_rules_open_and_close_violations(family):
    closes = ["closed" in changes for _, changes in histories(family)]
    assert sum(closes) >= 0.8 * len(closes)


def test_rules_that_are_broken_use_the_whole_language():
    broken = [rule for family in CORE_FAMILIES for rule, changes in histories(family) if "closed" in changes]
    assert RULE_FEATURES - {feature for rule in broken for feature in rule_features(rule)} == set()


def test_every_operation_decides_some_result():
    """With null in its place, some rule has other violations."""
    idle = OPERATIONS | set(QUANTIFIERS)
    for family, seed in product(reversed(CORE_FAMILIES), range(SEED_COUNT)):
        case = generate(family, seed, rich=True)
        for history in case.reference.histories.values():
            rule, end = history.rule, case.reference.end
            if not any(calls_a_user(part, everything, PARTIAL_FUNCTIONS) for part in rule.conditions):
                names = idle & {name_of(found) for part in rule.conditions for found in everything(part)}
            else:  # A guard has to stay.
                names = idle & PARTIAL_FUNCTIONS & operations(*rule.conditions)
            for name in names:
                other = replace(rule, where=nulled(rule.where, name), require=nulled(rule.require, name))
                graphs = list(zip(history.times, history.graphs, strict=True))
                if outline(RuleHistory(other, graphs), end) != outline(history, end):
                    idle.remove(name)
    assert idle == set()


def name_of(expression):
    return expression.kind if isinstance(expression, Loop) else getattr(expression, "name", None)


def nulled(expression, name):
    if isinstance(expression, Named):
        return nulled(expression.definition, name)
    if name_of(expression) == name:
        return Literal(None)
    return rebuilt(expression, lambda child: nulled(child, name))


def outline(history, end):
    return [(change.ts, change.change, change.match) for change in history.changes(end)]


def rule_features(rule):
    kind = "pair" if rule.window else "plain"
    yield f"{kind} rule, {rule.mode}"
    if rule.grace:
        yield f"{kind} rule, FOR"
    if rule.across:
        shortest, longest = rule.across
        yield f"window from {'later' if shortest else 0}"
        yield {None: "window to FOREVER", shortest: "window of one time"}.get(longest)
    yield from name_features(rule)
    for part in rule.conditions:
        for expression in everything(part):
            yield from expression_features(expression, rule)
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


def expression_features(expression, rule):
    if isinstance(expression, Apply):
        yield from (expression.name, f"{expression.name} of {len(expression.operands)}")
        if expression.name == "LIST" and len(expression.operands) > 30:
            yield "a long list"
        if expression.operands and is_guarded(expression.operands[-1]):
            yield f"a guard by {expression.name}"
        if expression.name in ("CASE", "OR") and is_guarded(expression):
            yield f"a guard by {expression.name}"
            yield from ["a guard over two variables"] * (len(free_variables(expression)) > 1)
            yield from ["a guard over two matches"] * is_pair_part(expression)
    elif isinstance(expression, Loop):
        where, result = "some" if expression.where else "all", "changed" if expression.result else "kept"
        yield f"comprehension, {where} {result}" if expression.kind == "list" else expression.kind
        if expression.where and any(isinstance(found, Loop) for found in inside(expression.where)):
            yield "a loop in a loop"
    elif isinstance(expression, Subpattern) and reads_an_item(expression, rule):
        yield "a subpattern that reads an item"


def is_guarded(expression):
    return calls_a_user(expression, functions=PARTIAL_FUNCTIONS)


def name_features(rule):
    yield f"arithmetic {rule.arithmetic}"
    places = [
        ("WHERE", rule.where),
        ("REQUIRE", rule.require),
        *(("LET", let.definition) for let in rule.lets),
    ]
    for found in (found for part in rule.conditions for found in inside(part)):
        if isinstance(found, Subpattern | Apply):
            places.append((found.name if isinstance(found, Apply) else "a subpattern", found))
    for place, expression in places:
        if any(isinstance(found, Named) for found in everything(expression)):
            yield f"a name in {place}"
    for let in rule.lets:
        yield from ["a name for a subpattern"] * isinstance(let.definition, Subpattern)
        yield from ["a name for two matches"] * is_pair_part(let)
        if isinstance(let.definition, Apply) and let.definition.name in PARTIAL_FUNCTIONS:
            yield "a name for a guarded call"


def test_rules_are_printed_as_they_are_read():
    rules = [rule for family in RICH_FAMILIES for rule, _ in histories(family)]
    assert repr(parse_rules("\n".join(map(str, rules)))) == repr(tuple(rules))


def test_some_violations_are_due_to_rounding():
    references = [generate("expression", seed, rich=True).reference for seed in range(SEED_COUNT)]
    due = {
        (seed, change.rule)
        for seed, reference in enumerate(references)
        for change in reference.changes()
        if change.sighting and reference.histories[change.rule].is_due_to_rounding(change)
    }
    assert len(due) >= 3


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
    else:
        for child in children(expression):
            yield from subpatterns(child, [*around, getattr(expression, "name", None)])


def ties(subpattern, rule):
    elements = [element for path in subpattern.paths for element in path if element.name in rule.variables]
    yield from ("an edge" if hasattr(element, "arrow") else "a node" for element in elements)
    if not elements and set(re.findall(r"(\w+)\.", str(subpattern))) & set(rule.variables):
        yield "values alone"


def test_most_logs_have_every_awkward_thing():
    logs = [generate("plain", seed, rich=True).events for seed in range(SEED_COUNT)]
    seen = Counter(feature for events in logs for feature in set(log_features(events)))
    wanted = ["self-loop", "parallel edges", "reused id", "label change", "moved edge", "mixed kinds"]
    wanted += ["key change", "nested list", "number that is not short", "escape in a list", "wide space"]
    assert [feature for feature in wanted if seen[feature] < SEED_COUNT / 2] == []


def log_features(events):
    graphs, gone = [graph for _, graph in graphs_of(events)], set()
    for before, graph in pairwise(graphs):
        gone |= before.nodes - graph.nodes
        ends, old_ends = ({key: ends for *ends, key in each.edges} for each in (graph, before))
        kinds = {(key, type(value)) for props in graph.graph["node"].values() for key, value in props.items()}
        old, new = before.graph["node"], graph.graph["node"]
        values = [value for props in new.values() for value in props.values()]
        items = [item for value in values if isinstance(value, list) for item in value]
        found = {
            "key change": any(old[node].keys() != new[node].keys() for node in old.keys() & new.keys()),
            "nested list": any(isinstance(item, list) for item in items),
            "number that is not short": any(isinstance(v, float) and not is_short(v) for v in values),
            "escape in a list": any(isinstance(item, str) and set(item) & set('"\\\n') for item in items),
            "wide space": any(
                isinstance(value, str) and value.strip() != value.strip(" \t\n") for value in values
            ),
            "self-loop": nx.number_of_selfloops(graph),
            "parallel edges": len(set(graph.edges())) < len(ends),
            "reused id": gone & graph.nodes,
            "label change": any(before.nodes[n] != graph.nodes[n] for n in before.nodes & graph.nodes),
            "moved edge": any(ends[key] != old_ends[key] for key in ends.keys() & old_ends.keys()),
            "mixed kinds": {("x", int), ("x", str)} <= kinds or {("s", int), ("s", str)} <= kinds,
        }
        yield from (feature for feature, is_there in found.items() if is_there)


@pytest.mark.parametrize("family", ["pair", "expression", "aggregate", "path", "time"])
def test_shrinking_keeps_the_failure_and_little_else(family):
    def closes(case):
        return any(change.change == "closed" for change in case.reference.changes())

    small = shrink(generate(family, 0, rich=True), closes)
    assert closes(small)
    assert len(small.rules) == 1
    assert len(small.events) <= 6
