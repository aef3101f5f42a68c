"""Random rules. Each graph found is put to the reference checker, and each proof to a search for one."""

from collections import Counter
from functools import cache
from itertools import combinations_with_replacement, product
from random import Random

import pytest

from monitor.reasoning import Verdict
from tests.agreement.cases import SIZES, generate
from tests.agreement.families import FAMILIES, RICH_FAMILIES
from tests.reasoning.asking import FAR_FUTURE, all_changes, ask_implies, ask_satisfiable
from tests.reference.checker import RuleHistory
from tests.reference.grammar import parse_rules
from tests.reference.history import graphs_of

PATTERNS = ["(a)", "(a:A)", "(a:A)", "(a)-->(b)", "(a:A)-->(b)", "(a)--(b)", "(a)-->(a)", "(a:A), (b)"]
SUBPATTERNS = ["(a)-->()", "(a)<--(:A)", "(a)--(c) WHERE c.x = a.x", "(c:A) WHERE c.x > 0", "(a)-->(a)"]
VALUES = [
    *("v", "a.x", "coalesce(a.x, 0)", "least(a.x, 0)", "a.x % 2", "round(a.x)", "toInteger(a.x)"),
    *("CASE WHEN a:A THEN a.x ELSE 1 END", "CASE a.x WHEN 0 THEN 1 END", "[a.x, 1][0]", "size(labels(a))"),
]
TESTS = [
    *("v >= 0", "v IS NULL", "a:A", "NOT a:A", "'A' IN labels(a)", "'x' IN keys(a)", "a.x NOT IN [0, 's']"),
    *("typeof(a.x) = 'string'", "a.x STARTS WITH 's'", "any(i IN [0, 1] WHERE i = a.x)"),
]
WINDOWS = ["0 TO 0", "0 TO 1", "1 TO 1", "1 TO 2", "2 TO FOREVER"]
STATES = list(product([[], ["A"]], [None, 0, 1, "s"]))


def small_test(rng, variables):
    one, other = rng.choice(variables), rng.choice(variables)
    return rng.choice(
        [
            f"{one}.x {rng.choice(['=', '<>', '<', '>='])} {rng.choice(['0', '1', f'{other}.x'])}",
            f"{one}.x {rng.choice(['=', '<>'])} {rng.choice(['0', '1', f'{other}.x', repr('s')])}",
            f"{one}.x IS {rng.choice(['', 'NOT '])}NULL",
            f"{rng.choice(['', 'NOT '])}EXISTS {{ {rng.choice(SUBPATTERNS)} }}",
            f"COUNT {{ {rng.choice(SUBPATTERNS)} }} {rng.choice(['=', '<=', '>'])} 1",
        ]
    )


def small_rule(rng):
    pattern, mode = rng.choice(PATTERNS), rng.choice(["", "", "INDUCED", "REPEATABLE"])
    tests = [small_test(rng, "ab" if "(b" in pattern else "a") for _ in range(3)]
    where = f"WHERE {tests[0]}" if rng.random() < 0.4 else ""
    return (
        f"MATCH {mode} {pattern} {where} REQUIRE {rng.choice([tests[1], tests[1], ' OR '.join(tests[1:])])}"
    )


def expression_rule(rng):
    def test():
        value = rng.choice(VALUES)
        return rng.choice([f"{value} {rng.choice(['=', '<>', '<', '>='])} {rng.choice('01')}", *TESTS])

    where = f"WHERE {test()}" if rng.random() < 0.4 else ""
    return f"MATCH {rng.choice(PATTERNS[:5])} LET v = {rng.choice(VALUES[1:])} {where} REQUIRE {test()}"


def temporal_rule(rng):
    pattern, grace = rng.choice(["(a)", "(a:A)"]), rng.choice(["", "", "FOR 1"])
    if rng.random() < 0.4:
        return f"MATCH {pattern} REQUIRE {rng.choice(['a.x = 0', 'a.x >= 0', 'a.x IS NOT NULL'])} {grace}"
    require = rng.choice(["SAME a.x", "LATER(a.x) >= a.x", "a.x >= 0", "LATER(a.x) IS NOT NULL"])
    return f"MATCH {pattern} ACROSS {rng.choice(WINDOWS)} WHERE SAME a REQUIRE {require} {grace}"


def put_node(ts, node, state):
    if state is None:
        return {"ts": ts, "op": "delete", "type": "node", "id": node}
    return {"ts": ts, "op": "put", "type": "node", "id": node, "labels": state[0], "props": {"x": state[1]}}


@cache
def small_graphs():
    """All of one or two nodes in any state, with up to two edges, loops and parallel ones too."""
    found = []
    for size in (1, 2):
        links = list(product(range(size), repeat=2))
        edge_sets = [chosen for count in range(3) for chosen in combinations_with_replacement(links, count)]
        for states, edges in product(combinations_with_replacement(STATES, size), edge_sets):
            events = [put_node(0, node, state) for node, state in enumerate(states)]
            events += [
                {"op": "put", "type": "edge", "id": number, "label": "R", "from": source, "to": target}
                for number, (source, target) in enumerate(edges)
            ]
            found.append(graphs_of(events))
    return found


@cache
def small_histories():
    """All that one node can do in three steps, before it stays or goes."""
    states = [None, ([], 0), (["A"], None), (["A"], 0), (["A"], 1)]
    return [
        graphs_of([put_node(ts, "n", state) for ts, state in enumerate([*steps, *end])])
        for steps in product(states, repeat=3)
        for end in ([], [None])
    ]


def is_violated(rule, graphs):
    return any(RuleHistory(rule, graphs).changes(FAR_FUTURE))


def parsed(bodies):
    return parse_rules("".join(f"RULE r{number} {body};" for number, body in enumerate(bodies)))


def assert_no_counterexample(premises, goal, used, logs):
    *rules, target = parsed([*premises, goal])
    for graphs in logs:
        if is_violated(target, graphs):
            assert any(is_violated(rule, graphs) for rule in rules if rule.name in used), (premises, goal)


@pytest.mark.parametrize(
    ("draw", "logs", "most_undecided"),
    [(small_rule, small_graphs, 8), (temporal_rule, small_histories, 8), (expression_rule, small_graphs, 20)],
)
def test_no_small_graph_refutes_an_implication(draw, logs, most_undecided):
    verdicts = Counter()
    for seed in range(80):
        rng = Random(seed)
        *premises, goal = (draw(rng) for _ in range(4))
        answer = ask_implies(premises, goal)
        verdicts[answer.verdict] += 1
        if answer.verdict is Verdict.YES:
            assert_no_counterexample(premises, goal, answer.rules, logs())
    assert min(verdicts[Verdict.YES], verdicts[Verdict.NO]) >= 10
    assert verdicts[Verdict.UNDECIDED] <= most_undecided


def test_no_small_graph_satisfies_a_conflict():
    verdicts = Counter()
    for seed in range(60):
        rng = Random(f"satisfiable {seed}")
        bodies = [small_rule(rng) for _ in range(3)]
        answer = ask_satisfiable(bodies)
        verdicts[answer.verdict] += 1
        conflict = [rule for rule in parsed(bodies) if rule.name in answer.rules]
        for graphs in small_graphs() if answer.verdict is Verdict.NO else ():
            histories = (RuleHistory(rule, graphs) for rule in conflict)
            assert not all(history._matches(0) and not history.broken_at(0) for history in histories), bodies
    assert min(verdicts[Verdict.YES], verdicts[Verdict.NO]) >= 10
    assert verdicts[Verdict.UNDECIDED] <= 3


@pytest.mark.parametrize(("family", "rich"), [*product(FAMILIES, [False]), *product(RICH_FAMILIES, [True])])
def test_the_whole_language(family, rich):
    """A rule that a log violates is not implied by those that it leaves alone. Each implies itself."""
    for seed in range(2):
        case = generate(family, seed * len(SIZES), rich=rich)
        broken = {change.rule for change in all_changes(case.reference)}
        bodies = {text.split()[1]: text.split(maxsplit=2)[2].rstrip(";") for text in case.rules}
        premises = [body for name, body in bodies.items() if name not in broken]
        for name in sorted(broken):
            assert ask_implies(premises, bodies[name], seconds=0.5).verdict is not Verdict.YES, bodies[name]
            assert ask_implies([bodies[name]], bodies[name], seconds=0.5).verdict is not Verdict.NO
