"""Matchers as Python drives them."""

from collections.abc import Callable, Iterable, Sequence
from itertools import permutations

from monitor.expressions.host import Host
from monitor.operators.match.entries import CHANGES, INDEX, SHARE, run_matcher
from monitor.operators.match.labels import update_fits
from monitor.operators.match.model import Matcher
from monitor.operators.match.route_compiler import Member, RouteCompiler, Seeds
from monitor.operators.rows import TOO_MANY_MATCHES, Rows, RuleTooLargeError
from monitor.plans.nodes import Search
from monitor.plans.order import (
    NODES_FOR_FULL_INDEX,
    NODES_FOR_LOCAL_INDEX,
    TRIES_BEFORE_LOCAL_INDEX,
    Sizes,
    choose_root,
)
from snapshots.graph.graph import Graph

_SAMPLED_ONE_IN = 32
_THINNING = 8  # By so much a sample shrinks when it turns out too costly.

RunAll = Callable[[Iterable[Callable[[], object]]], None]  # Runs jobs, perhaps on several threads.


def run_in_turn(jobs: Iterable[Callable[[], object]]) -> None:
    for job in jobs:
        job()


class ChangeMatcher:
    """`local_index` forces the path index around each change on or off."""

    def __init__(
        self, search: Search, graph: Graph, host: Host, sizes: Sizes, local_index: bool | None, rows: Rows
    ) -> None:
        self.search, self.rows, self.sizes, self._graph = search, rows, sizes, graph
        self.shared_seconds = 0.0  # Its part of the time of searches that it shared with other rules.
        self._first_change = 1
        self.data = compile_for_changes([(search, rows)], graph, host, sizes, local_index)

    def rewind(self) -> None:
        """Get ready for the graph's uncommitted changes."""
        update_fits(self.data, self.search.pattern, self._graph)
        self.data.next_change, self._first_change = self._first_change, 1

    def skip_to(self, change: int, seconds: float) -> None:
        """A shared search has added the rows of the changes before this one."""
        self._first_change = change
        self.shared_seconds += seconds

    def match(self) -> int:
        """Add their rows. When rows pile up it pauses, and returns the time that it has yet to search."""
        return run_matcher(self.data, self._graph.data, CHANGES, 0, 0)

    def abandon(self) -> int:
        """After a failure: search no more, and return the time at which it failed."""
        self.data.next_change = len(self._graph.data.changes)
        return self.data.time


def compile_for_changes(
    members: Sequence[Member], graph: Graph, host: Host, sizes: Sizes, local_index: bool | None
) -> Matcher:
    compiler, (search, _) = RouteCompiler(members, graph, host, sizes), members[0]
    nodes = search.pattern.nodes
    starts: list[Seeds] = [[node] for node in nodes]
    starts += [*search.pattern.edges, *permutations(nodes if search.induced else (), 2)]
    by_plan = TRIES_BEFORE_LOCAL_INDEX if len(nodes) > NODES_FOR_LOCAL_INDEX else None
    for seeds in starts:
        compiler.add_start(seeds, {None: by_plan, True: 0, False: None}[local_index])
    return compiler.matcher


def match_all(
    search: Search,
    graph: Graph,
    hosts: list[Host],
    sizes: Sizes,
    time: int,
    rows: Rows,
    run_all: RunAll = run_in_turn,
    path_index: bool | None = None,
) -> None:
    """Add a row for every match in the committed graph, with a thread for each host."""
    if path_index is None:
        path_index = len(search.pattern.nodes) > NODES_FOR_FULL_INDEX and _is_long(
            search, graph, hosts[0], sizes, rows
        )
    shares = [rows, *(Rows(width=rows.width, most=rows.most) for _ in hosts[1:])]
    first, *others = matchers = [
        _full_matcher((search, share), graph, host, sizes, time)
        for share, host in zip(shares, hosts, strict=True)
    ]
    if path_index:
        run_matcher(first, graph.data, INDEX, 0, 0)
        for matcher in others:
            matcher.index.marks.borrow(first.index.marks.array())
            matcher.index.is_built = True

    def job(share: int) -> Callable[[], object]:
        return lambda: run_matcher(matchers[share], graph.data, SHARE, share, len(shares))

    run_all(map(job, range(len(shares))))
    for share in shares[1:]:
        rows.words.extend(share.words, 0, len(share.words))
        rows.standing += share.standing
    if 0 < rows.most < rows.standing:
        raise RuleTooLargeError(TOO_MANY_MATCHES)


def sample_matches(
    search: Search, graph: Graph, host: Host, sizes: Sizes, rows: Rows, most_tried: int
) -> float | None:
    """Add the matches from as large a share of the roots as `most_tried` candidates allow.

    Returns how many roots there are for each that was taken, or None if no share is small enough.
    """
    roots = sizes[choose_root(search, sizes)]
    share_count = max(-(-roots * len(search.pattern.nodes) // most_tried), 1)
    while True:
        matcher = _full_matcher((search, rows), graph, host, sizes, 0)
        matcher.most_tried = most_tried
        run_matcher(matcher, graph.data, SHARE, 0, share_count)
        if matcher.tried <= most_tried:
            taken = len(matcher.due)
            return 1 if taken == roots else roots / taken if taken else None
        if share_count >= len(graph.data.nodes):
            return None
        rows.words.clear()
        share_count *= _THINNING


def _is_long(search: Search, graph: Graph, host: Host, sizes: Sizes, rows: Rows) -> bool:
    """Whether, by a sample, a search would take longer than building an index does."""
    discarded = Rows(width=rows.width, most=rows.most)
    trial = _full_matcher((search, discarded), graph, host, sizes, 0)
    edge_count = sum(sizes.get(edge.name, graph.data.edge_count) for edge in search.pattern.edges)
    trial.most_tried = edge_count // _SAMPLED_ONE_IN + 1
    run_matcher(trial, graph.data, SHARE, 0, _SAMPLED_ONE_IN)
    return trial.tried > trial.most_tried


def _full_matcher(member: Member, graph: Graph, host: Host, sizes: Sizes, time: int) -> Matcher:
    search, _ = member
    compiler, root = RouteCompiler([member], graph, host, sizes), choose_root(search, sizes)
    compiler.add_start([node for node in search.pattern.nodes if node.name == root], None)
    matcher = compiler.matcher
    matcher.version, matcher.time, matcher.weight = graph.data.committed, time, 1
    update_fits(matcher, search.pattern, graph)
    return matcher
