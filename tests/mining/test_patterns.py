import pytest

from mining.budget import Budget
from mining.columns import members
from mining.model import Settings
from mining.patterns.growth import Growth
from mining.patterns.tables import GraphTables
from mining.source import graph_of
from tests.mining.graphs import Sample, all_patterns, random_sample, renumberings


def grown(sample, settings):
    graph = graph_of(sample.batches())
    growth = Growth(GraphTables(graph, settings.support), settings, Budget(settings), 2)
    return graph, [matches for level in growth.levels() for matches in level]


def ids(graph, slots, is_edge):
    elements = graph.data.edges if is_edge else graph.data.nodes
    return [graph.codec.text(elements[slot].id).decode() for slot in slots.tolist()]


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("seed", range(2))
def test_each_frequent_pattern_is_found_once_with_its_matches(seed, directed):
    sample = random_sample(seed, edge_count=24)
    settings = Settings(max_nodes=3, max_edges=3, support=2, undirected=not directed, keep_all=True)
    graph, found = grown(sample, settings)

    def form(pattern):
        return min(other for other, _ in renumberings(pattern, directed))

    wanted = set()
    for pattern in all_patterns(3, 3, directed):
        matches = sample.matches(pattern, directed) if list(pattern[0]) == sorted(pattern[0]) else []
        if min(len({match[node] for match in matches}) for node in range(len(pattern[0]))) >= 2:
            wanted.add(form(pattern))
    assert sorted(form(matches.shape[:2]) for matches in found if matches.support >= 2) == sorted(wanted)

    for matches in found:
        shape, expected = matches.shape, sample.matches(matches.shape[:2], directed)
        columns = [ids(graph, slots, shape.is_edge(n)) for n, slots in enumerate(matches.listed())]
        assert sorted(zip(*columns, strict=True)) == sorted(expected)
        assert matches.count == len(expected)
        for element, slots in matches.reached().items():
            assert set(ids(graph, slots, shape.is_edge(element))) == {match[element] for match in expected}
        for node in shape.nodes:
            assert set(ids(graph, members(matches.images[node]), False)) == {
                match[node] for match in expected
            }


def test_the_matches_at_a_hub_are_counted_without_being_listed():
    sample, spokes = Sample(), 20_000
    sample.node("hub", "H")
    for number in range(spokes):
        sample.node(f"n{number}", "A")
        sample.edge(f"n{number}", "R", "hub")
    _, found = grown(sample, Settings(support=1))
    assert max(matches.count for matches in found) == spokes * (spokes - 1)
