"""Matchers as Python drives them."""

from collections.abc import Callable, Iterable
from itertools import permutations

from monitor.conditions.host import Host
from monitor.matching.compiling import Compiler
from monitor.matching.entries import CHANGES, INDEX, SHARE, run_matcher
from monitor.matching.labels import update_fits
from monitor.matching.model import Matcher
from monitor.planning.order import NODES_FOR_FULL_INDEX, NODES_FOR_LOCAL_INDEX, Sizes, choose_root
from monitor.planning.plans import Search
from monitor.rows import TOO_MANY_MATCHES, Rows, RuleTooLargeError
from snapshots.graph.graph import Graph

RunAll = Callable[[Iterable[Callable[[], object]]], None]  # Runs jobs, perhaps on several threads.


class ChangeMatcher:
    """`local_index` forces the path index around each change on or off."""

    def __init__(
        self, search: Search, graph: Graph, host: Host, sizes: Sizes, local_index: bool | None, rows: Rows
    ) -> None:
        self.search, self.rows, self._graph = search, rows, graph
        index_from = {None: NODES_FOR_LOCAL_INDEX, True: 1, False: None}[local_index]
        compiler = Compiler(search, graph, host, sizes)
        for node in search.pattern.nodes:
            compiler.add_route([node], index_from)
        for edge in search.pattern.edges:
            compiler.add_route(edge, index_from)
        for pair in permutations(search.pattern.nodes if search.induced else (), 2):
            compiler.add_route(pair, index_from)
        self.data = compiler.matcher

    def rewind(self) -> None:
        """Get ready for the graph's uncommitted changes."""
        update_fits(self.data, self.search.pattern, self._graph)
        self.data.next_change = 1

    def match(self) -> int:
        """Add their rows. When rows pile up it pauses, and returns the time that it has yet to search."""
        return run_matcher(self.data, self._graph.data, self.rows, CHANGES, 0, 0)

    def abandon(self) -> int:
        """After a failure: search no more, and return the time at which it failed."""
        self.data.next_change = len(self._graph.data.changes)
        return self.data.time


def match_all(
    search: Search, graph: Graph, hosts: list[Host], sizes: Sizes, time: int, rows: Rows, run_all: RunAll
) -> None:
    """Add a row for every match in the committed graph, with a thread for each host."""
    first, *others = matchers = [_full_matcher(search, graph, host, sizes, time) for host in hosts]
    if len(search.pattern.nodes) > NODES_FOR_FULL_INDEX:
        run_matcher(first, graph.data, rows, INDEX, 0, 0)
        for matcher in others:
            matcher.index.marks.borrow(first.index.marks.array())
            matcher.index.is_built = True
    shares = [rows, *(Rows(width=rows.width, most=rows.most) for _ in others)]

    def job(share: int) -> Callable[[], object]:
        return lambda: run_matcher(matchers[share], graph.data, shares[share], SHARE, share, len(shares))

    run_all(map(job, range(len(shares))))
    for share in shares[1:]:
        rows.words.extend(share.words, 0, len(share.words))
        rows.standing += share.standing
    if 0 < rows.most < rows.standing:
        raise RuleTooLargeError(TOO_MANY_MATCHES)


def _full_matcher(search: Search, graph: Graph, host: Host, sizes: Sizes, time: int) -> Matcher:
    compiler, root = Compiler(search, graph, host, sizes), choose_root(search, sizes)
    compiler.add_route([node for node in search.pattern.nodes if node.name == root], None)
    matcher = compiler.matcher
    matcher.version, matcher.time, matcher.weight = graph.data.committed, time, 1
    update_fits(matcher, search.pattern, graph)
    return matcher
