"""Patterns as graphs: their pieces, cores and paths."""

from collections.abc import Collection, Iterable

from monitor.language.model import EdgePattern, Pattern


def names_of(*patterns: Pattern) -> frozenset[str]:
    return frozenset(element.name for pattern in patterns for element in pattern.elements)


def routes_from(start: str, edges: Iterable[EdgePattern]) -> dict[str, tuple[EdgePattern, ...]]:
    """For each node that the edges lead to, in either direction, a shortest way there."""
    routes: dict[str, tuple[EdgePattern, ...]] = {start: ()}
    frontier, usable = [start], list(edges)
    for node in frontier:
        for edge in usable:
            far = edge.target if edge.source == node else edge.source
            if node in (edge.source, edge.target) and far not in routes:
                routes[far] = (*routes[node], edge)
                frontier.append(far)
    return routes


def among(pattern: Pattern, nodes: Collection[str]) -> Pattern:
    return Pattern(
        tuple(node for node in pattern.nodes if node.name in nodes),
        tuple(edge for edge in pattern.edges if edge.source in nodes and edge.target in nodes),
    )


def pieces_of(pattern: Pattern) -> list[Pattern]:
    """Its connected components."""
    pieces: list[Pattern] = []
    for node in pattern.nodes:
        if node.name not in names_of(*pieces):
            pieces.append(among(pattern, routes_from(node.name, pattern.edges)))
    return pieces


def neighbours_of(pattern: Pattern) -> dict[str, set[str]]:
    neighbours: dict[str, set[str]] = {node.name: set() for node in pattern.nodes}
    for edge in pattern.edges:
        if edge.source != edge.target:
            neighbours[edge.source].add(edge.target)
            neighbours[edge.target].add(edge.source)
    return neighbours


def core_of(pattern: Pattern) -> set[str]:
    """The nodes that are left when leaves are cut off again and again."""
    neighbours = neighbours_of(pattern)
    core = set(neighbours)
    while leaves := {node for node in core if len(neighbours[node] & core) < 2}:
        core -= leaves
    return core
