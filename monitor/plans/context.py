"""What a subpattern, which is matched by itself, takes over from the pattern around it."""

from collections.abc import Set
from dataclasses import replace
from itertools import combinations

from monitor.language.model import EdgePattern, NodePattern, Pattern
from monitor.plans.pattern_graphs import among, names_of, pieces_of, routes_from
from monitor.plans.terms import Terms, is_computed, reads, variables_of
from monitor.plans.walks import without_walks

# A search keeps its elements as the bits of a word, and two bits for each node.
_MOST_ELEMENTS, _MOST_NODES = 62, 31


def with_elements(inner: Pattern, outer: Pattern, wanted: Set[str]) -> Pattern:
    """With those outer elements too, and the ends of those that are edges."""
    missing = wanted - names_of(inner)
    edges = tuple(edge for edge in outer.edges if edge.name in missing)
    nodes = missing | {end for edge in edges for end in (edge.source, edge.target)} - names_of(inner)
    return Pattern(
        inner.nodes + tuple(NodePattern(n.name) for n in outer.nodes if n.name in nodes), inner.edges + edges
    )


def in_context(inner: Pattern, outer: Pattern) -> Pattern:
    """With the outer labels, and the outer paths between outer nodes that are not yet adjacent.

    Alone, `(a)-->()-->(b)` would list every path of two edges, wanted or not. Outer conditions
    stay out: a change to what they read would go over all inner matches of the element.
    """
    shared = among(inner, names_of(outer))
    usable = [edge for edge in without_walks(outer).edges if edge.name not in names_of(inner)]
    context: dict[EdgePattern, None] = {}
    for one, other in combinations([node.name for node in shared.nodes], 2):
        if other not in routes_from(one, (*shared.edges, *context)):
            context |= dict.fromkeys(routes_from(one, usable).get(other, ()))
    passed = {end for edge in context for end in (edge.source, edge.target)} - names_of(inner)
    labels = {node.name: node.labels for node in outer.nodes}
    labelled = tuple(
        replace(node, labels=tuple(dict.fromkeys(node.labels + labels.get(node.name, ()))))
        for node in inner.nodes
    )
    widened = Pattern(labelled + among(outer, passed).nodes, inner.edges + tuple(context))
    fits = len(widened.elements) <= _MOST_ELEMENTS and len(widened.nodes) <= _MOST_NODES
    return widened if fits else Pattern(labelled, inner.edges)


def helpful_conditions(inner: Pattern, conditions: Terms) -> Terms:
    """Of those that hold of every outer row: what keeps pieces from a full product, or narrows walks."""
    pieces = [] if inner.walks else [names_of(piece) for piece in pieces_of(inner)]
    return tuple(
        part
        for part in conditions
        if variables_of(part)
        and variables_of(part) <= names_of(inner)
        and not any(variables_of(part) <= piece for piece in pieces)
        and not any(map(is_computed, reads(part)))
    )
