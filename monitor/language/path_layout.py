"""Lays a pattern out as the paths of its text."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from monitor.language.model import EdgePattern, Pattern, is_named


class Step(NamedTuple):
    """The next node of a path, and the edge that leads to it. Without an edge, a new path begins."""

    edge: EdgePattern | None
    node: str


class _Progress(NamedTuple):
    nodes: int  # How many of the pattern's nodes, edges and variables have been written.
    edges: int
    variables: int
    at: str | None  # Where the last path ends.


def lay_out(pattern: Pattern, variables: Sequence[str] | None = None) -> list[Step]:
    """Steps that cover the pattern. If any can, they name nodes, edges and `variables` in their order."""
    return _OrderedLayout(pattern, variables).rest(_Progress(0, 0, 0, None)) or _trails(pattern)


class _OrderedLayout:
    """A depth-first search, which succeeds for every parsed pattern and seldom has to turn back."""

    def __init__(self, pattern: Pattern, variables: Sequence[str] | None) -> None:
        self._edges = pattern.edges
        self._names = [node.name for node in pattern.nodes]
        self._variables = variables
        self._visited: set[_Progress] = set()

    def rest(self, progress: _Progress) -> list[Step] | None:
        if (progress.nodes, progress.edges) == (len(self._names), len(self._edges)):
            return []
        self._visited.add(progress)
        for steps in self._choices(progress):
            after = self._after(progress, steps)
            if after is not None and after not in self._visited and (rest := self.rest(after)) is not None:
                return steps + rest
        return None

    def _choices(self, progress: _Progress) -> Iterator[list[Step]]:
        if progress.edges < len(self._edges):
            edge = self._edges[progress.edges]
            ways = [(edge.source, edge.target), (edge.target, edge.source)][: 2 if edge.directed else 1]
            yield from ([Step(edge, right)] for left, right in ways if left == progress.at)
            yield from ([Step(None, left), Step(edge, right)] for left, right in ways)
        if progress.nodes < len(self._names):
            yield [Step(None, self._names[progress.nodes])]

    def _after(self, progress: _Progress, steps: list[Step]) -> _Progress | None:
        """The progress after the steps, or None if they would be out of order."""
        nodes, edges, variables, _ = progress
        new_names = []
        for edge, node in steps:
            if edge is not None:
                new_names.append(edge.name)
                edges += 1
            if self._names[nodes : nodes + 1] == [node]:
                new_names.append(node)
                nodes += 1
            elif not is_named(node) or node not in self._names[:nodes]:
                return None
        named = list(filter(is_named, new_names))
        if self._variables is not None and named != list(self._variables[variables : variables + len(named)]):
            return None
        return _Progress(nodes, edges, variables + len(named), steps[-1].node)


def _trails(pattern: Pattern) -> list[Step]:
    """Walk unused edges for as long as possible. An unnamed node between two edges is never a start."""
    unused = list(pattern.edges)
    ends = [end for edge in unused for end in (edge.source, edge.target)]
    names = [node.name for node in pattern.nodes]
    steps = []
    for start in sorted(names, key=lambda name: not is_named(name) and ends.count(name) > 1):
        while _edge_at(start, unused) is not None:
            steps.append(Step(None, at := start))
            while (edge := _edge_at(at, unused)) is not None:
                unused.remove(edge)
                steps.append(Step(edge, at := edge.target if at == edge.source else edge.source))
    return steps + [Step(None, name) for name in names if name not in ends]


def _edge_at(node: str, edges: list[EdgePattern]) -> EdgePattern | None:
    return next((edge for edge in edges if node in (edge.source, edge.target)), None)
