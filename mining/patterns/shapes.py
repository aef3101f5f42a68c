"""Small connected patterns, with their canonical forms and the ways in which one lies in another.

A shape's elements are numbered: first its nodes, then its edges.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby, permutations, product
from typing import NamedTuple

ANY = ""  # The label of all nodes in a graph that has no labels.

Placement = tuple[int, ...]  # For each element of one shape, its number in another.


class Link(NamedTuple):
    source: int
    target: int
    label: str


class Shape(NamedTuple):
    labels: tuple[str, ...]
    links: tuple[Link, ...] = ()
    directed: bool = True

    @property
    def nodes(self) -> range:
        return range(len(self.labels))

    @property
    def elements(self) -> range:
        return range(len(self.labels) + len(self.links))

    def is_edge(self, element: int) -> bool:
        return element >= len(self.labels)

    def link(self, element: int) -> Link:
        return self.links[element - len(self.labels)]

    def label(self, element: int) -> str:
        return self.link(element).label if self.is_edge(element) else self.labels[element]

    def edges_at(self, node: int) -> list[int]:
        return [edge for edge, link in enumerate(self.links, len(self.labels)) if node in link[:2]]

    def moved(self, link: Link, nodes: Sequence[int] | dict[int, int]) -> Link:
        ends = nodes[link.source], nodes[link.target]
        return Link(*ends, link.label) if self.directed else Link(min(ends), max(ends), link.label)


class Reduction(NamedTuple):
    """A shape is `parent`, at `placement`, and one more edge, perhaps with a leaf."""

    parent: Shape
    placement: Placement
    edge: int


def canonical(shape: Shape) -> tuple[Shape, Placement]:
    """The one form that all isomorphic shapes share, and where its elements lie in `shape`."""
    by_label = groupby(sorted(shape.nodes, key=shape.label), shape.label)
    forms = []
    for parts in product(*(permutations(nodes) for _, nodes in by_label)):
        order = [node for part in parts for node in part]
        numbers = {node: number for number, node in enumerate(order)}
        edges = sorted((shape.moved(link, numbers), n) for n, link in enumerate(shape.links, len(order)))
        forms.append((tuple(link for link, _ in edges), (*order, *(edge for _, edge in edges))))
    links, placement = min(forms)
    return Shape(tuple(sorted(shape.labels)), links, shape.directed), placement


def reductions(shape: Shape) -> Iterator[Reduction]:
    """The connected shapes with one edge less."""
    for edge, link in enumerate(shape.links, len(shape.labels)):
        others = [other for other in shape.elements if shape.is_edge(other) and other != edge]
        leaves = [end for end in link[:2] if shape.edges_at(end) == [edge] and link.source != link.target]
        for leaf in leaves or [-1]:
            nodes = [node for node in shape.nodes if node != leaf]
            numbers = {node: number for number, node in enumerate(nodes)}
            links = tuple(shape.moved(shape.link(other), numbers) for other in others)
            smaller = Shape(tuple(map(shape.label, nodes)), links, shape.directed)
            if _is_connected(smaller):
                parent, placement = canonical(smaller)
                yield Reduction(parent, tuple((nodes + others)[element] for element in placement), edge)


@lru_cache(maxsize=2**16)
def embeddings(small: Shape, large: Shape, induced: bool = False) -> tuple[Placement, ...]:
    """Those of a shape in itself are its symmetries."""
    found: list[Placement] = []
    for nodes in product(*([n for n in large.nodes if large.labels[n] == label] for label in small.labels)):
        if len(set(nodes)) < len(nodes):
            continue
        if induced and sum({*link[:2]} <= {*nodes} for link in large.links) != len(small.links):
            continue
        choices = [
            [edge for edge, other in enumerate(large.links, len(large.labels)) if other == wanted]
            for wanted in (large.moved(link, nodes) for link in small.links)
        ]
        found += [nodes + edges for edges in product(*choices) if len(set(edges)) == len(edges)]
    return tuple(found)


def _is_connected(shape: Shape) -> bool:
    reached = {0}
    for _ in shape.nodes:
        reached |= {end for link in shape.links if reached & {*link[:2]} for end in link[:2]}
    return len(reached) == len(shape.labels)
