"""How many matches a pattern may have, before any condition."""

import math
from collections.abc import Set

from monitor.language.model import EdgePattern, NodePattern, Pattern
from monitor.plans.nodes import Cycles, Join, Node, Reach, Search
from monitor.plans.order import Sizes
from snapshots.graph.graph import Census, Graph


class Estimates:
    """As if the edges of each label, between nodes of given labels, were spread evenly over those nodes."""

    def __init__(self, graph: Graph) -> None:
        self._census, self._connections = graph.census(), graph.connections()

    def sizes(self, pattern: Pattern) -> Sizes:
        return sizes_in(self._census, pattern)

    def matches(self, pattern: Pattern) -> int:
        sizes, nodes = self.sizes(pattern), {node.name: node for node in pattern.nodes}
        matches = float(math.prod(sizes[name] for name in nodes))
        for edge in pattern.edges:
            ways = [(edge.source, edge.target)] + ([] if edge.directed else [(edge.target, edge.source)])
            fitting = sum(
                count
                for (source_labels, label, target_labels), count in self._connections.items()
                for source, target in ways
                if edge_accepts(edge, label)
                and node_accepts(nodes[source], source_labels)
                and node_accepts(nodes[target], target_labels)
            )
            matches *= fitting / max(sizes[edge.source] * sizes[edge.target], 1)
        return math.ceil(round(matches, 6))

    def rows(self, node: Node) -> int:
        if isinstance(node, Search):
            return self.matches(node.pattern)
        if isinstance(node, Cycles | Reach):
            return self.rows(node.steps) * (
                self.rows(node.seeds) if isinstance(node, Reach) and not node.forgets_seeds else 1
            )
        return math.prod(map(self.rows, node.inputs if isinstance(node, Join) else node.inputs[:1]))


def sizes_in(census: Census, pattern: Pattern) -> Sizes:
    nodes = {
        node.name: sum(count for labels, count in census.nodes.items() if node_accepts(node, labels))
        for node in pattern.nodes
    }
    return nodes | {
        edge.name: sum(count for label, count in census.edges.items() if edge_accepts(edge, label))
        for edge in pattern.edges
    }


def node_accepts(node: NodePattern, labels: Set[str]) -> bool:
    return not any(labels.isdisjoint(choice) for choice in node.labels)


def edge_accepts(edge: EdgePattern, label: str) -> bool:
    return not edge.labels or label in edge.labels
