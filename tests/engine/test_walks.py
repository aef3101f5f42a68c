"""Walks against networkx, on larger graphs and longer logs than generated cases have."""

from random import Random

import networkx as nx
import pytest

from monitor.operators.reach.shortest_walk import OWN_EFFORT
from snapshots.events.event import Event, Op
from tests.engine.logs import edge, engine_for, node, replay

RULES = """
RULE cyclic MATCH (n) REQUIRE NOT EXISTS { (n)-[*]->(n) };
RULE rooted MATCH (n) REQUIRE NOT EXISTS { (n)-[*0..]->({root: true}) };
RULE near MATCH (n) REQUIRE NOT EXISTS { ({root: true})-[*1..3]->(n) };
RULE pairs MATCH (r {root: true})-[*]->(n) REQUIRE false;
"""


def expected(graph, roots):
    beyond = {root: set().union(*({n} | nx.descendants(graph, n) for n in graph[root])) for root in roots}
    starts = {n for root in roots for n in graph[root]}
    return {
        "cyclic": {(n,) for part in nx.strongly_connected_components(graph) if len(part) > 1 for n in part}
        | {(n,) for n in nx.nodes_with_selfloops(graph)},
        "rooted": {(n,) for root in roots for n in {root} | nx.ancestors(graph, root)},
        "near": {(n,) for start in starts for n in nx.single_source_shortest_path_length(graph, start, 2)},
        "pairs": {(root, n) for root in roots for n in beyond[root]},
    }


@pytest.mark.parametrize("seed", range(4))
def test_as_edges_and_roots_come_and_go(seed):
    """The number of edges swings around that at which a giant component forms. Near ends make long chains."""
    rng, size = Random(seed), 150
    graph, ends, roots = nx.MultiDiGraph(), {}, set()
    graph.add_nodes_from(map(str, range(size)))
    engine = engine_for(RULES, report=False)
    replay(engine, [node(0, name) for name in graph])
    for ts in range(1, 300):
        events, wanted = [], size * (2.2 if ts // 70 % 2 == 0 else 0.6)
        for number in range(rng.choice([1, 1, 2, 20])):
            if rng.random() < (0.8 if len(ends) < wanted else 0.2) or not ends:
                source, name = rng.randrange(size), f"e{ts}-{number}"
                target = (
                    (source + rng.choice([-2, 0, 1, 1, 1, 1])) % size if seed % 2 else rng.randrange(size)
                )
                ends[name] = str(source), str(target)
                graph.add_edge(*ends[name], name)
                events.append(edge(ts, ends[name][0], name, ends[name][1]))
            else:
                name = rng.choice(list(ends))
                source, target = ends.pop(name)
                graph.remove_edge(source, target, name)
                events.append(Event(ts, Op.DELETE_EDGE, f"{source}-{name}-{target}"))
        flipped = str(rng.randrange(4))
        roots ^= {flipped} if rng.random() < 0.1 else set()
        replay(engine, [*events, node(ts, flipped, root=flipped in roots)])
        found = {name: set() for name in engine.counts()}
        for violation in engine.open_violations():
            found[violation.rule].add(tuple(violation.match.values()))
        assert found == expected(graph, roots), ts


def ring(size):
    nodes = [node(0, f"n{n}") for n in range(size)]
    return nodes + [edge(0, f"n{n}", "R", f"n{(n + 1) % size}") for n in range(size)]


def test_a_long_cycle_does_not_get_a_walk_for_each_of_its_nodes():
    violations = replay(engine_for("RULE r MATCH (n) REQUIRE NOT EXISTS { (n)-[*]->(n) };"), ring(20_000))
    lengths = [len(violation.paths[0]) for violation in violations if violation.paths]
    assert (len(violations), set(lengths)) == (20_000, {40_001})
    assert len(lengths) < OWN_EFFORT


def test_all_pairs_meet_the_row_limit():
    engine = engine_for("RULE r MATCH (a)-[*]->(b) REQUIRE a.x <> b.x;", most_rows=1000)
    replay(engine, ring(100))
    assert "its walks connect too many pairs of nodes (the limit is 1,000" in engine.suspensions()["r"].reason
