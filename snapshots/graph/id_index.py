"""From an id's symbol to the node and the edge that have that id.

A symbol has room for one element: a node's slot, or the negative of an edge's. If both have the id,
it holds the node, and the node holds the edge as its `namesake`.
"""

import numpy as np
from numpy.typing import NDArray

from snapshots.graph.model import GraphData
from snapshots.native.kernel import inline


@inline
def node_named(graph: GraphData, symbol: int) -> int:
    return max(graph.symbols.entries[symbol].element, 0)


@inline
def edge_named(graph: GraphData, symbol: int) -> int:
    element = graph.symbols.entries[symbol].element
    return graph.nodes[element].namesake if element > 0 else -element


@inline
def name_node(graph: GraphData, symbol: int, node: int) -> None:
    """Map the id to `node`, or to no node if that is 0."""
    edge = edge_named(graph, symbol)
    graph.symbols.entries[symbol].element = node
    name_edge(graph, symbol, edge)


@inline
def name_edge(graph: GraphData, symbol: int, edge: int) -> None:
    """Map the id to `edge`, or to no edge if that is 0."""
    if node_named(graph, symbol) != 0:
        graph.nodes[node_named(graph, symbol)].namesake = edge
    else:
        graph.symbols.entries[symbol].element = -edge


def elements_named(graph: GraphData, symbol: int) -> tuple[int, int]:
    """The slots of the node and the edge with this id, each 0 if there is none. For use from Python."""
    element = graph.symbols.entries[symbol].element
    return (element, graph.nodes[element].namesake) if element > 0 else (0, -element)


def slots_named(graph: GraphData, symbols: NDArray[np.int64], of_edges: bool) -> NDArray[np.int32]:
    """`node_named` or `edge_named` of many symbols, for Python."""
    elements: NDArray[np.int32] = graph.symbols.entries.array()["element"][symbols]
    nodes = np.maximum(elements, 0)
    return np.where(nodes > 0, graph.nodes.array()["namesake"][nodes], -elements) if of_edges else nodes
