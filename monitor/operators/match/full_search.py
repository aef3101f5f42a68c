"""All matches in the committed graph, along a matcher's first route."""

from monitor.operators.match.model import Matcher
from monitor.operators.match.neighbours import node_fits
from monitor.operators.match.path_index import build_index, consider, open_members
from monitor.operators.match.search import search
from snapshots.graph.model import GraphData
from snapshots.graph.prefetch import STRIDE, prefetch_around
from snapshots.native.kernel import kernel

_NODES_IN_A_RUN = 32  # Threads take runs of roots in turn: near enough for caches, and evenly mixed.


@kernel
def index_graph(matcher: Matcher, graph: GraphData) -> None:
    route = matcher.routes[0]
    root = matcher.steps[route.first_step].node
    matcher.index.allowance = 2**62
    open_members(matcher, graph, root)
    for node in range(1, len(graph.nodes)):
        if node_fits(matcher, graph, root, node):
            consider(matcher, graph, root, node)
    build_index(matcher, graph, route)


@kernel
def match_share(matcher: Matcher, graph: GraphData, share: int, share_count: int) -> None:
    """The matches whose root is in one share of the nodes."""
    route, roots = matcher.routes[0], matcher.due
    seed = matcher.steps[route.first_step]
    roots.clear()
    for first in range(share * _NODES_IN_A_RUN, len(graph.nodes), share_count * _NODES_IN_A_RUN):
        for node in range(max(first, 1), min(first + _NODES_IN_A_RUN, len(graph.nodes))):
            if node_fits(matcher, graph, seed.node, node):
                roots.append(node)
    for position in range(len(roots)):
        for depth in range(4):
            prefetch_around(graph, roots[min(position + (4 - depth) * STRIDE, len(roots) - 1)], depth)
        seed.given = roots[position]
        search(matcher, graph, route, route.rules)
