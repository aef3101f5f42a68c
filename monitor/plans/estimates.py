"""How many matches a pattern may have, before any condition."""

import math

from monitor.language.model import Pattern
from monitor.operators.match.labels import edge_accepts, node_accepts, sizes_in
from monitor.plans.nodes import Count, Relation, Search
from monitor.plans.order import Sizes
from snapshots.graph.graph import Graph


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

    def rows(self, relation: Relation) -> int:
        if isinstance(relation, Search):
            return self.matches(relation.pattern)
        if isinstance(relation, Count):
            return self.rows(relation.left)
        return self.rows(relation.left) * self.rows(relation.right)
