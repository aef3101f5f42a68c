"""Finds GGDs, and picks those that describe most of the graph."""

import heapq
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from itertools import product

import numpy as np

from mining.budget import Budget
from mining.columns import Bits, packed, size_of
from mining.ggd.conjunctions import conjunction_ggds
from mining.ggd.constraints import Constraints
from mining.ggd.ends import ends_ggd
from mining.ggd.extensions import extension_ggds
from mining.ggd.identity import identity_ggd
from mining.ggd.model import FoundGgd
from mining.ggd.sides import candidate_index
from mining.model import MOST_RULES, Discovery, Schema, Settings
from mining.output.cover import without_implied
from mining.output.ranking import by_merit
from mining.patterns.tables import GraphTables
from snapshots.graph.graph import Graph

_FOR_COVERAGE = 3 * MOST_RULES // 4  # The rest of the short list goes by merit alone.


def mine_ggds(graph: Graph, settings: Settings, budget: Budget) -> Discovery:
    tables = GraphTables(graph, 1)
    ggds: list[FoundGgd] = []
    ends: list[FoundGgd] = []
    if settings.max_edges != 0 and settings.max_nodes != 1:
        ends += filter(None, budget.map(lambda label: ends_ggd(tables, label, settings), tables.edges))
        ggds += [each for each in ends if each.candidate.evidence or settings.keep_all]
        for kind, is_away in product(sorted(tables.edge_kinds), (True, False)):
            if (settings.max_edges or 2) > 1 and (settings.max_nodes or 3) > 2:
                ggds += filter(None, [identity_ggd(tables, kind, is_away, settings)])
        constraints = Constraints(tables, settings)
        index = candidate_index(tables, constraints, settings, budget)
        jobs: dict[Hashable, Callable[[], list[FoundGgd]]] = {}
        # In order of worth, so that a tight budget is spent on the plain rules.
        for name, sides in sorted(index.sides.items(), key=lambda each: len(each[0])):
            jobs["extensions", name] = partial(extension_ggds, sides, settings, budget)
        for name, sides in index.sides.items():
            search = partial(conjunction_ggds, sides, index.unlisted, constraints, settings, budget)
            jobs["conjunctions", name] = search
        ggds += [ggd for some in budget.spread(jobs) for ggd in some]
    by_name = {ggd.candidate.mined.rule.name: ggd for ggd in ggds}
    by_candidate = {ggd.candidate: ggd for ggd in by_name.values()}
    ggds = [by_candidate[candidate] for candidate in by_merit(by_candidate)]
    if not settings.keep_all:
        ggds = _short_list(ggds, tables)
    rules, covering = without_implied([ggd.candidate.mined for ggd in ggds], settings)
    kept = {mined.rule.name for mined in rules}
    covered = size_of(_union([each for each in ggds if each.candidate.mined.rule.name in kept], tables))
    total = int(np.count_nonzero(tables.is_node) + np.count_nonzero(tables.is_edge))
    schema = Schema(
        tuple(sorted({label for ggd in (*ggds, *ends) for label in ggd.labels})),
        tuple(sorted({kind for ggd in (*ggds, *ends) for kind in ggd.kinds})),
    )
    coverage = covered / total if total else 0.0
    return Discovery(rules, budget.gaps(), coverage=coverage, schema=schema, covering=covering)


def _short_list(ggds: Sequence[FoundGgd], tables: GraphTables) -> list[FoundGgd]:
    """Greedily those that add most to the coverage, then the best of the rest. In order of merit."""
    if len(ggds) <= MOST_RULES:
        return list(ggds)
    covered, chosen = _union([], tables), set[int]()
    gains = [(-len(covered) * 64, rank) for rank in range(len(ggds))]
    while gains and len(chosen) < _FOR_COVERAGE:
        _, rank = heapq.heappop(gains)  # Gains only fall, so only the top one needs recomputing.
        own = _union([ggds[rank]], tables)
        gain = size_of(own & ~covered)
        if gains and (-gain, rank) > gains[0]:
            heapq.heappush(gains, (-gain, rank))
        elif gain:
            chosen.add(rank)
            covered |= own
        else:
            break
    others = [rank for rank in range(len(ggds)) if rank not in chosen][: MOST_RULES - len(chosen)]
    return [ggds[rank] for rank in sorted([*chosen, *others])]


def _union(ggds: Sequence[FoundGgd], tables: GraphTables) -> Bits:
    """A bit for each node, and then for each edge, that some source reaches."""
    covered = np.zeros(tables.node_slots + tables.edge_slots, np.bool_)
    for nodes, edges in (ggd.covered() for ggd in ggds):
        covered[nodes] = covered[tables.node_slots :][edges] = True
    return packed(covered)
