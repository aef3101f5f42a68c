"""The live graph against the reference's, element by element."""

import json
from itertools import permutations

import numpy as np
import pytest

from ingest.decoding.lines import decode_lines
from snapshots.events.event import Event, Op
from snapshots.graph.id_index import elements_named, slots_named
from snapshots.graph.lookup import Lookup
from tests.agreement.cases import generate
from tests.engine.logs import engine_for, node, replay
from tests.reference.history import graphs_of


@pytest.mark.parametrize("seed", range(10))
def test_counts_and_lookups_follow_every_kind_of_event(seed):
    case = generate("plain", seed, False)
    with engine_for("") as engine:
        lookup = Lookup(engine.graph)
        for ts, graph in graphs_of(case.events):
            lines = "".join(json.dumps(event) + "\n" for event in case.events if event["ts"] == ts)
            engine.feed(decode_lines(lines.encode()).batch)
            nodes, edges = lookup.ids_starting("")
            assert sorted(nodes) == sorted(graph)
            assert (engine.node_count, engine.edge_count) == (len(nodes), len(edges))
            assert engine.dormant_edge_count == len(edges) - graph.number_of_edges()
            for name in nodes:
                assert set(lookup.node(name).labels) == set(graph.nodes[name]["labels"])
                assert lookup.node(name).props == graph.graph["node"][name]
                at_node = [edge for edge in map(lookup.edge, edges) if name in (edge.source, edge.target)]
                assert sorted(lookup.edges_at(name), key=repr) == sorted(at_node, key=repr)


@pytest.mark.parametrize(
    "order", list(permutations([Op.PUT_NODE, Op.PUT_EDGE, Op.DELETE_NODE, Op.DELETE_EDGE]))
)
def test_a_node_and_an_edge_may_have_one_id(order):
    has_node = has_edge = False
    with engine_for("") as engine:
        lookup = Lookup(engine.graph)
        for ts, op in enumerate(order * 2):
            place = {"label": "E", "source": "a", "target": "b"} if op == Op.PUT_EDGE else {}
            replay(engine, [Event(ts, op, "x", **place)])
            engine.reclaim()
            has_node = op == Op.PUT_NODE or (has_node and op != Op.DELETE_NODE)
            has_edge = op == Op.PUT_EDGE or (has_edge and op != Op.DELETE_EDGE)
            assert (lookup.node("x") is not None, lookup.edge("x") is not None) == (has_node, has_edge)
            assert (engine.node_count, engine.edge_count) == (has_node, has_edge)
            data, symbol = engine.graph.data, engine.graph.codec.symbol(b"x")
            slots = [slots_named(data, np.array([symbol]), of_edges)[0] for of_edges in (False, True)]
            assert tuple(slots) == elements_named(data, symbol)


def test_selecting_by_key_and_by_prefix():
    events = [
        node(0, "t:1", "A", "B", k=1, j="x"),
        node(0, "t:2", "A", k=1.0),
        node(0, "t", "B", k=True),
        node(0, "u"),
    ]
    with engine_for("") as engine:
        replay(engine, events)
        lookup = Lookup(engine.graph)
        assert lookup.nodes_where(["A"], {"k": 1}) == lookup.nodes_where([], {"k": 1.0}) == ["t:1", "t:2"]
        assert lookup.nodes_where(["B"], {"k": 1, "j": "x"}) == ["t:1"]
        assert lookup.nodes_where(["C"], {}) == lookup.nodes_where([], {"k": None}) == []
        assert lookup.ids_starting("t:") == (["t:1", "t:2"], [])
        assert (lookup.node("none"), lookup.edge("t"), lookup.edges_at("none")) == (None, None, [])
