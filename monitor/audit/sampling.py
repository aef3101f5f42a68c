"""The matches of a pattern in the committed graph: all of them, or as many as a budget allows."""

from typing import NamedTuple

from monitor.expressions.host import Host
from monitor.operators.match.matchers import sample_matches
from monitor.operators.rows import HEAD, Rows
from monitor.plans.estimates import sizes_in
from monitor.plans.nodes import Search
from snapshots.events.batch import Int64s
from snapshots.graph.graph import Census, Graph


class Sample(NamedTuple):
    rows: Int64s  # The search's columns, as words.
    scale: float  # How many matches each stands for. 1 if these are all.

    def estimate(self, count: int) -> int:
        return round(count * self.scale)


class Sampler(NamedTuple):
    graph: Graph
    host: Host
    census: Census
    budget: int  # In candidates that a search may try.

    def __call__(self, search: Search) -> Sample | None:
        """None if even a small share of the graph has too many."""
        rows, sizes = Rows(width=len(search.columns)), sizes_in(self.census, search.pattern)
        scale = sample_matches(search, self.graph, self.host, sizes, rows, self.budget)
        return None if scale is None else Sample(rows_of(rows)[:, HEAD:], scale)


def rows_of(rows: Rows) -> Int64s:
    """A copy, with each row's time and weight before its columns."""
    return rows.words.array().reshape(-1, HEAD + rows.width).copy()
