"""Shapes as searches for the engine's matcher, which finds induced matches and follows histories."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from mining.columns import Ints
from mining.output.rule_builder import RuleBuilder, Term
from mining.patterns.shapes import Shape
from monitor.expressions.host import Host
from monitor.operators.match.matchers import match_all
from monitor.operators.rows import HEAD, Rows
from monitor.plans.nodes import Search
from monitor.plans.terms import as_key
from snapshots.graph.graph import Graph
from snapshots.graph.id_index import slots_named
from snapshots.values.words import SYMBOL_MASK


def search_for(shape: Shape, terms: Sequence[Term], induced: bool) -> Search:
    builder = RuleBuilder(shape)
    columns = tuple(as_key(builder.read(term)) for term in terms)
    return Search(builder.pattern, frozenset(builder.names), induced, (), columns)


def induced_matches(graph: Graph, shape: Shape) -> Ints:
    """As `MatchSet.listed`, which cannot find these: an induced match need not extend an induced one."""
    rows, search = Rows(width=len(shape.elements)), search_for(shape, [*map(Term, shape.elements)], True)
    match_all(search, graph, [Host(graph, {})], {}, 0, rows, _run_in_turn)
    symbols = rows.words.array().reshape(-1, HEAD + rows.width)[:, HEAD:] & SYMBOL_MASK
    return np.stack([slots_named(graph.data, symbols[:, n], shape.is_edge(n)) for n in shape.elements])


def _run_in_turn(jobs: Iterable[Callable[[], object]]) -> None:
    for job in jobs:
        job()
