"""Grows frequent patterns an edge at a time."""

from collections.abc import Callable, Iterator
from itertools import product

from mining.budget import Budget
from mining.model import Settings
from mining.output.rule_builder import RuleBuilder
from mining.patterns.matches import MatchSet
from mining.patterns.shapes import Link, Shape, canonical, reductions
from mining.patterns.tables import EdgeKind, GraphTables
from monitor.language.limits import MOST_EDGES

_FAN_OUT = 4  # Matches for each edge of the pattern's kinds, from which on they mostly repeat each other.
_FEW_MATCHES = 20_000


class Growth:
    def __init__(self, tables: GraphTables, settings: Settings, budget: Budget, default_edges: int) -> None:
        self._tables, self._settings, self._budget = tables, settings, budget
        self.most_edges = settings.max_edges
        if self.most_edges is None:
            nodes = settings.max_nodes
            self.most_edges = default_edges if nodes is None else min(nodes * nodes, MOST_EDGES)
        self._most_nodes = settings.max_nodes or self.most_edges + 1
        self.frequent: dict[Shape, MatchSet] = {}

    def levels(self, is_wanted: Callable[[Shape], bool] = lambda _: True) -> Iterator[list[MatchSet]]:
        """By number of edges, each shape whose smaller shapes are all frequent, itself frequent or not."""
        directed = not self._settings.undirected
        level = [MatchSet(self._tables, Shape((label,), (), directed)) for label in self._tables.nodes]
        kinds = list(self._tables.edge_kinds)
        while level:
            parents = [matches for matches in level if matches.support >= self._settings.support]
            self.frequent |= {matches.shape: matches for matches in parents}
            yield level
            if len(level[0].shape.links) == self.most_edges:
                return
            children = {
                canonical(child)[0] for parent in parents for child in self._children(parent.shape, kinds)
            }
            level = [
                found
                for found in self._budget.map(self._measure, sorted(filter(is_wanted, children)))
                if found
            ]

    def can_list(self, matches: MatchSet) -> bool:
        """Whether to list its matches. Those that mostly repeat each other at hubs are only for `--all`."""
        shape = matches.shape
        if len(shape.links) <= 1:
            return True
        if not self._settings.keep_all:
            edges = sum(len(self._tables.edges[link.label]) for link in set(shape.links))
            if matches.count > max(_FAN_OUT * edges, _FEW_MATCHES):
                return False
        if matches.count > self._budget.most_matches:
            self._budget.skip(RuleBuilder(shape).pattern_text)
            return False
        return True

    def _children(self, shape: Shape, kinds: list[EdgeKind]) -> Iterator[Shape]:
        new = len(shape.labels)
        for source_label, label, target_label in kinds:
            sources = [node for node in shape.nodes if shape.labels[node] == source_label]
            targets = [node for node in shape.nodes if shape.labels[node] == target_label]
            steps: list[tuple[tuple[str, ...], int, int]] = [
                ((), *ends) for ends in product(sources, targets)
            ]
            if new < self._most_nodes:
                steps += [((target_label,), source, new) for source in sources]
                steps += [((source_label,), new, target) for target in targets]
            for leaf, source, target in steps:
                yield Shape(shape.labels + leaf, (*shape.links, Link(source, target, label)), shape.directed)

    def _measure(self, shape: Shape) -> MatchSet | None:
        ways = list(reductions(shape))
        if any(way.parent not in self.frequent for way in ways) or self._budget.is_spent():
            return None
        cheapest = min(ways, key=lambda way: self.frequent[way.parent].count)
        parent = self.frequent[cheapest.parent]
        return MatchSet(self._tables, shape, (parent, cheapest)) if self.can_list(parent) else None
