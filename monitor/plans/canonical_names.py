"""Searches with their elements named by position, so that those of different rules can be compared."""

from monitor.language.model import EdgePattern, NodePattern, Pattern
from monitor.language.rewriting import rename_variables
from monitor.plans.nodes import Search


def in_plain_names(search: Search) -> Search:
    """The elements keep their order. Their `{key: value}` maps are among the conditions already."""
    pattern = search.pattern
    names = {element.name: str(number) for number, element in enumerate(pattern.elements)}
    nodes = tuple(NodePattern(names[node.name], node.labels) for node in pattern.nodes)
    edges = tuple(
        EdgePattern(names[edge.name], names[edge.source], names[edge.target], edge.directed, edge.labels)
        for edge in pattern.edges
    )
    return Search(
        Pattern(nodes, edges),
        frozenset(names[name] for name in search.different if name in names),
        search.induced,
        tuple(rename_variables(part, names) for part in search.conditions),
        tuple(rename_variables(column, names) for column in search.columns),
    )
