"""The test for weak acyclicity, which promises that the chase ends.

A position is a place that an element can take: among the nodes with a label, or as an edge with a
label, or at one of its ends. Arcs follow an element from a rule's `MATCH` to a subpattern that the
rule can demand, and *generating* arcs lead on to the positions of what that subpattern adds.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, product

import networkx as nx

from monitor.language.model import Call, Expression, Operation, Pattern, Subpattern
from monitor.reasoning.normal_form import Dependency, inner_shape

Position = tuple[str, str | None]
_ANY_NODE: Position = ("node", None)


def generating_cycle(dependencies: Sequence[Dependency]) -> tuple[str, ...]:
    """Rules that can go on generating for one another. There are none in a weakly acyclic set."""
    followed = (dependency for dependency in dependencies if dependency.is_in_fragment)
    demanded = [(dependency, sub) for dependency in followed for sub in _demanded(dependency)]
    labels = [
        *dict.fromkeys(n for _, sub in demanded for edge in sub.pattern.edges for n in edge.labels),
        None,
    ]
    arcs: nx.DiGraph[Position] = nx.DiGraph()
    generating = []
    for dependency, subpattern in demanded:
        name, source, target = dependency.rule.name, dependency.shape.pattern, subpattern.pattern
        outer = {element.name for element in source.elements}
        added = [
            p for e in target.elements if e.name not in outer for p in _positions(e.name, target, [None])
        ]
        added += [_ANY_NODE] if any(node.name not in outer for node in target.nodes) else []
        for variable in (v for v in inner_shape(subpattern, False).variables if v in outer):
            read = list(_positions(variable, source, labels)) or [_ANY_NODE]
            arcs.add_edges_from(product(read, [*_positions(variable, target, [None]), *added]), rule=name)
            generating += [(start, end, name) for start, end in product(read, added)]
    component = {p: n for n, found in enumerate(nx.strongly_connected_components(arcs)) for p in found}
    for start, end, name in generating:
        if component[start] == component[end]:
            back = pairwise(nx.shortest_path(arcs, end, start))
            return tuple(dict.fromkeys([name, *(arcs.edges[arc]["rule"] for arc in back)]))
    return ()


def _positions(variable: str, pattern: Pattern, any_label: Sequence[str | None]) -> Iterator[Position]:
    for node in pattern.nodes:
        if node.name == variable:
            yield from (("node", label) for group in node.labels for label in group)
    for edge in pattern.edges:
        roles = ["edge"] if edge.name == variable else []
        for role, end in (("source", edge.source), ("target", edge.target)):
            if end == variable:
                roles += [role] if edge.directed else ["source", "target"]
        yield from product(roles, edge.labels or any_label)


def _demanded(dependency: Dependency) -> Iterator[Subpattern]:
    """The subpatterns for which one more match could mend a violation."""
    yield from _helped_by(dependency.demands, True)
    yield from _helped_by(dependency.pairing, False)
    yield from _helped_by(dependency.shape.conditions, False)


def _helped_by(conditions: Iterable[Expression], wanted: bool | None) -> Iterator[Subpattern]:
    """`wanted` is the truth value that mends, or None if either may."""
    for condition in conditions:
        match condition:
            case Subpattern() if wanted is not False:
                yield condition
            case Operation("NOT", operands):
                yield from _helped_by(operands, None if wanted is None else not wanted)
            case Operation("AND" | "OR" | "EARLIER" | "LATER", operands):
                yield from _helped_by(operands, wanted)
            case Operation("<" | "<=" | ">" | ">=" as operator, operands) if wanted is not None:
                less, more = operands if operator[0] == "<" else operands[::-1]
                yield from _helped_by([less], not wanted)
                yield from _helped_by([more], wanted)
            case Operation(operands=operands) | Call(operands=operands):
                yield from _helped_by(operands, None)
