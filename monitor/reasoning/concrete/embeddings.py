"""The ways to bind a pattern, before any condition."""

from collections.abc import Callable, Iterator, Mapping

from monitor.expressions.values import Element
from monitor.language.model import EdgePattern, NodePattern
from monitor.reasoning.concrete.graph import PlainGraph
from monitor.reasoning.normal_form import Shape

Binding = Mapping[str, Element]


def embeddings(
    shape: Shape, graph: PlainGraph, given: Binding, on_step: Callable[[], object]
) -> Iterator[Binding]:
    """Each extends `given`, and binds unnamed elements too."""
    nodes = {node.name: node for node in shape.pattern.nodes}

    def may_bind(bound: Binding, name: str, element: Element) -> bool:
        if name in bound:
            return bound[name] == element
        return (
            given.get(name, element) == element
            and (shape.repeatable or element not in bound.values())
            and (element.is_edge or has_labels(graph, element, nodes[name]))
        )

    def extend(bound: Binding) -> Iterator[Binding]:
        on_step()
        node = next((node for node in nodes.values() if node.name in given and node.name not in bound), None)
        edge = None if node else _next_edge(shape, bound)
        if edge is not None:
            near, far = (edge.source, edge.target) if edge.source in bound else (edge.target, edge.source)
            for found, end in edges_from(graph, edge, near, bound[near], bound.get(far)):
                if may_bind(bound, edge.name, found) and may_bind(bound, far, end):
                    yield from extend({**bound, edge.name: found, far: end})
        elif node := node or next((node for node in nodes.values() if node.name not in bound), None):
            for found in [given[node.name]] if node.name in given else nodes_for(graph, node):
                if may_bind(bound, node.name, found):
                    yield from extend({**bound, node.name: found})
        else:
            yield {**given, **bound}

    return extend({})


def has_labels(graph: PlainGraph, node: Element, pattern: NodePattern) -> bool:
    record = graph.records.get(node)
    return record is not None and all(
        any(name in record.labels for name in group) for group in pattern.labels
    )


def nodes_for(graph: PlainGraph, pattern: NodePattern) -> Iterator[Element]:
    found = graph.nodes(pattern.labels[0]) if pattern.labels else graph.nodes()
    return (node for node in found if has_labels(graph, node, pattern))


def edges_from(
    graph: PlainGraph, pattern: EdgePattern, near: str, node: Element, far: Element | None = None
) -> Iterator[tuple[Element, Element]]:
    """The fitting edges, each with its other end, if the pattern's end `near` is `node`."""
    edges = graph.edges_at(node) if far is None else min(graph.edges_at(node), graph.edges_at(far), key=len)
    for edge in edges:
        record = graph.records[edge]
        here, there = record.ends if near == pattern.source else record.ends[::-1]
        if here != node and not pattern.directed:
            here, there = there, here
        if (
            here == node
            and far in (None, there)
            and (not pattern.labels or record.labels[0] in pattern.labels)
        ):
            yield edge, there


def _next_edge(shape: Shape, bound: Binding) -> EdgePattern | None:
    open_edges = (edge for edge in shape.pattern.edges if edge.name not in bound)
    return next((edge for edge in open_edges if edge.source in bound or edge.target in bound), None)
