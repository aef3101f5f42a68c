import networkx as nx
import pytest

from graphwarden import GraphwardenError, check_graph, parse_rules


def matches(text, graph, **options):
    found = check_graph(parse_rules(f"RULE r {text};"), graph, **options)
    return sorted(tuple(violation.match.values()) for violation in found)


def test_it_finds_the_triangles_that_networkx_does():
    graph = nx.karate_club_graph()
    triangles = [clique for clique in nx.enumerate_all_cliques(graph) if len(clique) == 3]
    mixed = [clique for clique in triangles if len({graph.nodes[node]["club"] for node in clique}) > 1]
    rule = "MATCH (a)-->(b)-->(c)-->(a) WHERE id(a) < id(b) AND id(b) < id(c)"
    assert mixed
    assert matches(f"{rule} REQUIRE a.club = b.club AND b.club = c.club", graph) == sorted(
        tuple(sorted(map(str, clique))) for clique in mixed
    )


@pytest.mark.parametrize(("kind", "expected"), [(nx.DiGraph, [("2",), ("3",)]), (nx.Graph, [("3",)])])
def test_arrows_count_only_in_a_directed_graph(kind, expected):
    graph = kind([(1, 2)])
    graph.add_node(3)
    assert matches("MATCH (a) REQUIRE EXISTS { (a)-->() }", graph) == expected


def test_parallel_edges_have_ids_of_their_own():
    graph = nx.MultiDiGraph([(1, 2), (1, 2, {"label": "R"}), (1, 2, {"id": "mine"})])
    assert matches("MATCH ()-[e]->() REQUIRE false", graph) == [
        ("1-[EDGE]->2#0",),
        ("1-[R]->2#1",),
        ("mine",),
    ]


def test_labels_come_from_the_usual_or_the_named_attributes():
    graph = nx.DiGraph([("a", "b", {"type": "R"})])
    graph.add_nodes_from([("a", {"label": "A"}), ("b", {"labels": {"A", "B"}}), ("c", {"kind": "A"})])
    assert matches("MATCH (n:A) REQUIRE false", graph) == [("a",), ("b",)]
    assert matches("MATCH (n:A) REQUIRE false", graph, node_labels="kind") == [("c",)]
    assert matches("MATCH (n)-[:R]->() REQUIRE false", graph, edge_label="type") == [("a",)]


def test_only_the_attributes_that_rules_read_must_be_json():
    graph = nx.DiGraph([(1, 2, {"w": 5}), (2, 3, {"w": 5})])
    graph.add_nodes_from([(1, {"k": 1, "shape": object()}), (2, {"k": 1, "x": 1})])
    assert matches("MATCH (a {k: 1}) REQUIRE EXISTS { (a)-[{w: 5}]->(b) WHERE b.x = 1 }", graph) == [("2",)]
    with pytest.raises(GraphwardenError, match=r'node 1: .*"shape"'):
        matches("MATCH (a) REQUIRE a.shape = 1", graph)


def test_two_nodes_may_not_share_an_id():
    with pytest.raises(GraphwardenError, match="the nodes 1 and '1' would share"):
        matches("MATCH (a) REQUIRE false", nx.Graph([(1, "1")]))


def test_an_empty_graph_breaks_nothing():
    assert matches("MATCH (a) REQUIRE false", nx.Graph()) == []


def test_a_rule_that_needs_time_draws_a_warning():
    with pytest.warns(UserWarning, match="needs time to pass"):
        assert matches("MATCH (a) REQUIRE false FOR 1s", nx.path_graph(2)) == []


def test_keys_lists_attributes_that_no_rule_reads_and_that_are_not_json():
    graph = nx.Graph()
    graph.add_nodes_from([(1, {"shape": object(), "k": 1, "gone": None}), (2, {"k": 1})])
    [found] = check_graph(parse_rules('RULE r MATCH (a) REQUIRE keys(a) = ["k"] AND a.k = 1;'), graph)
    assert found.values == {"keys(a)": ["k", "shape"], "a.k": 1}


def test_arrows_are_ignored_in_a_subpattern_that_let_names():
    rule = "RULE r MATCH (a) LET degree = COUNT { (a)-->() }, twice = 2 * degree REQUIRE twice < 4;"
    [found] = check_graph(parse_rules(rule), nx.path_graph(3))
    assert (found.match, found.values) == ({"a": "1"}, {"degree": 2, "twice": 4})


@pytest.mark.parametrize(
    "condition",
    ["EXISTS { (a)-[:R*2]->(:End) }", "EXISTS { (a)-[:R]->(b) WHERE EXISTS { (b)-[:R]->(:End) } }"],
)
def test_arrows_of_walks_and_nested_subpatterns_are_ignored_in_an_undirected_graph(condition):
    graph = nx.Graph()
    graph.add_nodes_from([("z", {"label": "End"}), "m", ("a", {"label": "Start"})])
    graph.add_edges_from([("z", "m"), ("m", "a")], label="R")
    rules = parse_rules(f"RULE r MATCH (a:Start) REQUIRE NOT {condition};")
    assert [each.match for each in check_graph(rules, graph)] == [{"a": "a"}]


def test_a_rule_that_reads_the_clock_needs_a_time():
    graph = nx.DiGraph()
    graph.add_node("a", born="2020-01-01")
    rules = parse_rules("RULE r MATCH (a) REQUIRE datetime(a.born) <= now();")
    assert check_graph(rules, graph, at="2021-01-01") == []
    with pytest.warns(UserWarning, match="unless `at` is given"):
        assert len(check_graph(rules, graph)) == 1
