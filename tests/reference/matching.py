"""Matches by trying everything."""

from collections import defaultdict
from itertools import combinations, product

import networkx as nx

from tests.reference.kinds import Element
from tests.reference.rules import Apply, Literal, Property, Repetition
from tests.reference.values import apply


def bindings(paths, graph, mode, outer, reach):
    """Each way to bind all elements of the paths, with the tests of computed properties that it has yet
    to pass. An unnamed element goes by its place in the paths. `reach` gives the pairs of nodes that a
    repetition joins."""
    node_patterns, edge_patterns, walks, computed_properties = defaultdict(list), [], [], []
    for path_number, path in enumerate(paths):
        names = [element.name or (path_number, place) for place, element in enumerate(path)]
        for place in range(0, len(path), 2):
            node_patterns[names[place]].append(path[place])
        for place in range(1, len(path), 2):
            ends = names[place - 1], names[place + 1]
            if isinstance(path[place], Repetition):
                walks.append((reach(path[place]), *ends))
            else:
                edge_patterns.append((names[place], path[place], *ends))
        computed_properties += [
            Apply("=", (Property(name, key), value))
            for name, element in zip(names, path, strict=True)
            for key, value in element.properties
            if not isinstance(value, Literal)
        ]

    may_coincide = _joined_only_by_walks(edge_patterns, walks) if walks else set()

    def clash(one, other):
        return mode != "REPEATABLE" and (one, other) not in may_coincide

    def candidates(name):
        for node in [outer[name].id] if name in outer else graph:
            if all(node_fits(pattern, graph, node) for pattern in node_patterns[name]):
                yield node

    # A partial match is its nodes, and the edges that each pattern edge between them could take.
    partials = [({}, {})]
    for name in node_patterns:
        fitting, extended = list(candidates(name)), []
        for (nodes, choices), node in product(partials, fitting):
            if not any(node == taken and clash(name, other) for other, taken in nodes.items()):
                grown = nodes | {name: node}
                if any((grown[a], grown[b]) not in pairs for pairs, a, b in walks if {a, b} <= grown.keys()):
                    continue
                new_choices = {
                    edge: _edges_fitting(pattern, graph, grown[left], grown[right], outer.get(edge))
                    for edge, pattern, left, right in edge_patterns
                    if name in (left, right) and left in grown and right in grown
                }
                if all(new_choices.values()):
                    extended.append((grown, choices | new_choices))
        partials = extended

    for nodes, choices in partials:
        for edges in product(*choices.values()):
            pairs = combinations(zip(choices, edges, strict=True), 2)
            if any(edge == taken and clash(name, other) for (name, edge), (other, taken) in pairs):
                continue
            if mode == "INDUCED" and _edges_among(graph, nodes.values()) != set(edges):
                continue
            binding = {name: Element("node", node) for name, node in nodes.items()}
            binding |= {name: Element("edge", edge) for name, edge in zip(choices, edges, strict=True)}
            yield binding, computed_properties


def _joined_only_by_walks(edge_patterns, walks):
    """The pairs of elements that some chain of the pattern joins, but none without a repetition."""
    plain = nx.Graph([(edge, end) for edge, _, *ends in edge_patterns for end in ends])
    whole = nx.Graph([*plain.edges, *((left, right) for _, left, right in walks)])

    def joined(shape):
        return {pair for component in nx.connected_components(shape) for pair in product(component, repeat=2)}

    return joined(whole) - joined(plain)


def _edges_among(graph, nodes):
    return {key for pair in product(nodes, repeat=2) for key in _edges_from(graph, *pair)}


def _edges_from(graph, source, target):
    return graph.get_edge_data(source, target, default={})


def _has_properties(pattern, props):
    """Only the literal ones: the others may read variables that are not bound yet."""
    literals = [(key, value.value) for key, value in pattern.properties if isinstance(value, Literal)]
    return all(apply("=", props.get(key), value) for key, value in literals)


def node_fits(pattern, graph, node):
    has_labels = all(graph.nodes[node]["labels"].intersection(group) for group in pattern.label_groups)
    return has_labels and _has_properties(pattern, graph.graph["node"][node])


def _edges_fitting(pattern, graph, left, right, bound):
    edges = {}
    if pattern.arrow != "<-":
        edges |= _edges_from(graph, left, right)
    if pattern.arrow != "->":
        edges |= _edges_from(graph, right, left)
    return [
        edge
        for edge, attributes in edges.items()
        if (bound is None or bound.id == edge)
        and (not pattern.labels or attributes["label"] in pattern.labels)
        and _has_properties(pattern, graph.graph["edge"][edge])
    ]
