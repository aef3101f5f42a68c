"""The engine's graph as plain objects."""

import numpy as np

from monitor.rules.reasoning.concrete.graph import Element, PlainGraph, Record
from snapshots.graph.graph import Graph
from snapshots.graph.model import ABSENT


def plain_copy(graph: Graph) -> tuple[PlainGraph, set[Element]]:
    """The graph, and the ids that dormant edges hold: their own, and those of the nodes they wait for."""
    nodes, edges, cells = graph.data.nodes.array(), graph.data.edges.array(), graph.data.properties.array()
    names, label_sets = graph.names(), [tuple(sorted(labels)) for labels in graph.label_sets()]
    keys, words = cells["key"].tolist(), cells["value"].tolist()
    copy, reserved = PlainGraph(), set[Element]()

    def element(is_edge: bool, symbol: int) -> Element:
        return Element(is_edge, graph.codec.text(symbol).decode())

    def record(labels: tuple[str, ...], head: int, ends: tuple[Element, ...] = ()) -> Record:
        own = range(head + 1, head + 1 + keys[head])
        return Record(labels, {names[keys[at]]: graph.codec.value(words[at]) for at in own}, ends)

    node_ids = nodes["id"].tolist()
    for slot in np.flatnonzero(nodes["state"]["labels"] != ABSENT).tolist():
        state = nodes["state"][slot]
        copy.add(
            element(False, node_ids[slot]), record(label_sets[state["labels"]], int(state["properties"]))
        )
    for edge in edges[edges["state"]["labels"] != ABSENT]:
        ends = tuple(element(False, node_ids[edge[end]]) for end in ("source", "target"))
        own, state = element(True, int(edge["id"])), edge["state"]
        if all(end in copy.records for end in ends):
            copy.add(own, record((names[state["labels"]],), int(state["properties"]), ends))
        else:
            reserved.update((own, *ends))
    return copy, reserved
