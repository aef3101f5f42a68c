"""Which of a pattern's elements accept which labels."""

from monitor.language.model import Pattern
from monitor.operators.match.model import Matcher
from monitor.plans.estimates import edge_accepts, node_accepts
from snapshots.graph.graph import Graph
from snapshots.graph.model import ABSENT


def update_fits(matcher: Matcher, pattern: Pattern, graph: Graph) -> None:
    """Extend the matcher's tables to the labels and label sets that the graph has come to know."""
    label_sets, names = graph.label_sets(), graph.names()
    edges = list(enumerate(pattern.edges, len(pattern.nodes)))
    for number in range(len(matcher.node_fits), len(label_sets)):
        nodes = {
            node.name: 1 << bit
            for bit, node in enumerate(pattern.nodes)
            if number != ABSENT and node_accepts(node, label_sets[number])
        }
        matcher.node_fits.add(
            nodes=sum(nodes.values()),
            sources=sum(1 << bit for bit, edge in edges if edge.source in nodes),
            targets=sum(1 << bit for bit, edge in edges if edge.target in nodes),
        )
    for number in range(len(matcher.edge_fits), len(names)):
        accepting = [bit for bit, edge in edges if edge_accepts(edge, names[number])]
        matcher.edge_fits.append(0 if number == ABSENT else sum(1 << bit for bit in accepting))
