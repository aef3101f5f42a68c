"""Each match is found by one worker, and more workers each hold less."""

from random import Random

import pytest

from monitor.engine.engine import Engine
from monitor.language.printer import expression_text
from monitor.sharding.buckets import BUCKETS, event_buckets, key_buckets
from monitor.sharding.explain import explain_layout, most_copies
from monitor.sharding.layout import Layout
from monitor.sharding.local import LocalCluster
from monitor.sharding.messages import buckets_of, worker_of
from snapshots.errors import GraphwardenError
from snapshots.graph.graph import Graph
from tests.sharding.comparing import edge, log_of, node, rules_of

NODES, EDGES = 300, 2400
PATTERNS = {
    "edge": "(a)-[e]->(b)",
    "loop": "(a)-[e]-(a)",
    "star": "(a)<-[e:R]-(b)-[f:S]->(c)",
    "undirected": "(a)-[e:R]-(b)-[f:R]-(c)",
    "triangle": "(a)-[e]->(b)-[f]->(c)-[g]->(a)",
    "induced": "INDUCED (a)-[e:R]->(b)-[f:S]->(c)",
    "repeatable": "REPEATABLE (a)-[e:R]->(b)<-[f:R]-(c)",
}


@pytest.fixture(scope="module")
def log():
    rng = Random(1)
    ends = [(rng.randrange(NODES), rng.randrange(NODES)) for _ in range(EDGES)]
    edges = [edge(0, f"e{n}", str(one), rng.choice("RS"), str(other)) for n, (one, other) in enumerate(ends)]
    # With the nodes last no match is found and then taken back, not even an induced one.
    return log_of([*edges, *(node(1, str(number)) for number in range(NODES))])


def loaded(rules, workers, log):
    cluster = LocalCluster(rules, workers, save_every=0, report=False)
    cluster.feed(log, 1)
    return cluster


def layout_of(text, workers):
    (rule,) = Layout(rules_of(f"RULE r MATCH {text};"), workers).rules.values()
    return rule


def test_each_match_is_found_once_though_other_rules_bring_more_of_the_graph(log):
    rules = rules_of("".join(f"RULE {name} MATCH {text} REQUIRE false;" for name, text in PATTERNS.items()))
    with Engine(rules, report=False) as engine:
        engine.feed(log)
        engine.seal(1)
        matches = {name: counts.open for name, counts in engine.counts().items()}
    for workers in (2, 7, 12):
        found = [stage.rows_added() for stage in loaded(rules, workers, log).searches]
        for name, count in matches.items():
            assert sum(each[name] for each in found) == count > 0
            assert max(each[name] for each in found) < count


@pytest.mark.parametrize("name", ["edge", "star", "undirected", "triangle", "induced"])
def test_a_workers_share_of_the_edges_falls(name, log):
    rules = rules_of(f"RULE r MATCH {PATTERNS[name]} REQUIRE true;")
    clusters = [loaded(rules, workers, log) for workers in (1, 8, 27)]
    held = [[stage.graph.data.edge_count for stage in cluster.searches] for cluster in clusters]
    assert max(held[0]) > max(held[1]) > max(held[2])
    for cluster, counts in zip(clusters, held, strict=True):
        assert sum(counts) <= EDGES * most_copies(cluster.layout.rules["r"])
        assert sum(stage.graph.data.edge_count for stage in cluster.elements) == EDGES


def test_searches_get_only_the_labels_and_properties_that_rules_read():
    events = [node(0, "a", "A", read=1, unread=2), node(0, "b", "B", read=1), edge(0, "e", "a", "S", "a")]
    cluster = loaded(rules_of("RULE r MATCH (a:A)-[:R]->(:A) REQUIRE a.read = 1;"), 1, log_of(events))
    held = [(event.id, event.props) for batch in cluster.searches[0].graph.export(0) for event in batch]
    assert held == [("a", {"read": 1})]


@pytest.mark.parametrize(
    ("name", "workers", "shares", "copies"),
    [
        ("edge", 64, [8, 8], 1),
        ("star", 8, [8], 1),
        ("triangle", 64, [4, 4, 4], 12),
        ("triangle", 7, [3, 2], 6),
        ("star", 1, [], 1),
    ],
)
def test_shares(name, workers, shares, copies):
    rule = layout_of(f"{PATTERNS[name]} REQUIRE false", workers)
    assert [axis.share for axis in rule.searches[0].grid.axes.values()] == shares
    assert most_copies(rule) == copies


def test_a_long_pattern_is_laid_out_for_the_most_workers():
    path = "-->".join(f"(n{number})" for number in range(16))
    assert BUCKETS // 2 < layout_of(f"{path} REQUIRE false", BUCKETS).searches[0].grid.cells <= BUCKETS


@pytest.mark.parametrize(
    ("text", "terms", "is_split"),
    [
        ("(a)-->(b) REQUIRE a.x = b.x FOR 5", ["a", "b"], [True]),
        ("(a) REQUIRE EXISTS { (a)-->() }", ["a"], [True, True]),
        ("(a) REQUIRE EXISTS { (b) WHERE b.x = a.y }", ["a.y"], [True, True]),
        ("(a), (b) WHERE a.x = b.y REQUIRE false", ["a.x"], [True, True]),
        ("(a), (b) WHERE a.x = b.y REQUIRE false FOR 5", ["a"], [True, False]),
        ("(a), (b) WHERE edit_distance(a.x, b.x) < 2 REQUIRE false", ["a"], [True, False]),
        ("(u) WHERE SAME lower(u.email) REQUIRE SAME u", ["lower(u.email)"], [True]),
        ("(p)-->(d) ACROSS 1 TO 5 WHERE SAME p AND SAME d.name REQUIRE SAME d.x FOR 3", ["p"], [True]),
    ],
)
def test_keys(text, terms, is_split):
    key = layout_of(text, 4).key
    assert list(map(expression_text, key.terms)) == terms
    assert list(map(bool, key.columns)) == is_split


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("(:A) REQUIRE false", "names no variable"),
        ("(a) REQUIRE SAME a.x", "one group"),
        ("(a) WHERE SAME a.x REQUIRE SAME a FOR 5", "it has FOR"),
        ("(a), (b) WHERE SAME (a.x + b.x) REQUIRE SAME a", "one connected piece"),
    ],
)
def test_a_rule_that_is_judged_whole_says_why(text, reason):
    explained = explain_layout(Layout(rules_of(f"RULE r MATCH {text};"), 4))
    assert "judged whole on one worker" in explained
    assert reason in explained
    assert "split 4 ways" in explained


def test_explaining():
    rules = rules_of("RULE r MATCH (a:A)-[:R]->(b:B), (c:C) WHERE a.x < c.x REQUIRE false;")
    assert explain_layout(Layout(rules, 6)).splitlines() == [
        "RULE r, on 6 workers",
        "  Search for (a:A)-[:R]->(b:B): split 3 ways by (a:A), 2 ways by (b:B).",
        "    Copies of a node: 2 as (a:A), 3 as (b:B).",
        "  Search for (c:C): split 6 ways by (c:C).",
        "  Replication: an edge goes to at most 1 worker.",
        "  What the searches find is judged by a, b.",
        "    Every worker gets all matches of (c:C), which lack that key.",
    ]


@pytest.mark.parametrize("workers", [0, BUCKETS + 1])
def test_a_worker_count_out_of_range_is_refused(workers):
    with pytest.raises(GraphwardenError, match=f"from 1 to 1024, not {workers}"):
        Layout([], workers)


@pytest.mark.parametrize("workers", [1, 3, 7, 1000, BUCKETS])
def test_each_bucket_has_one_worker(workers):
    owned = [(bucket, worker) for worker in range(workers) for bucket in buckets_of(worker, workers)]
    assert owned == [(bucket, worker_of(bucket, workers)) for bucket in range(BUCKETS)]


def test_buckets_are_those_by_which_saved_state_is_filed():
    ids = log_of([node(0, each) for each in ("a", "7", "päivää, maailma")])
    assert event_buckets(ids).tolist() == [11, 491, 966]
    graph = Graph()
    keys = graph.codec.words_of(["a", 7, -1, 0.5, 2**70, True, None, [1, "x"]])
    alone, in_pairs = (key_buckets(graph.data.symbols, keys.reshape(-1, width)) for width in (1, 2))
    assert alone.tolist() == [11, 74, 723, 17, 655, 346, 0, 760]
    assert in_pairs.tolist() == [623, 468, 770, 760]
