"""All matches in the committed graph, along a matcher's first route."""

from monitor.matching.model import Matcher
from monitor.matching.neighbours import node_fits
from monitor.matching.path_index import build_index, consider, open_members
from monitor.matching.search import search
from monitor.rows import Rows
from snapshots.graph.model import GraphData
from snapshots.native.kernel import kernel

_NODES_IN_A_RUN = 64  # Threads take runs of roots in turn: near enough for caches, and evenly mixed.


@kernel
def index_graph(matcher: Matcher, graph: GraphData) -> None:
    route = matcher.routes[0]
    root = matcher.steps[route.first_step].node
    open_members(matcher, graph, root)
    for node in range(1, len(graph.nodes)):
        if node_fits(matcher, graph, root, node):
            consider(matcher, graph, root, node)
    build_index(matcher, graph, route)


@kernel
def match_share(matcher: Matcher, graph: GraphData, share: int, share_count: int, rows: Rows) -> None:
    """The matches whose root is in one share of the nodes."""
    route = matcher.routes[0]
    seed = matcher.steps[route.first_step]
    for node in range(1, len(graph.nodes)):
        if node // _NODES_IN_A_RUN % share_count == share and node_fits(matcher, graph, seed.node, node):
            seed.given = node
            search(matcher, graph, route, rows)
