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
from monitor.rows import Rows
from snapshots.graph.graph import Graph

RunAll = Callable[[Iterable[Callable[[], None]]], None]  # Runs jobs, perhaps on several threads.


class ChangeMatcher:
    """`local_index` forces the path index around each change on or off."""

    def __init__(
        self, search: Search, graph: Graph, host: Host, sizes: Sizes, local_index: bool | None
    ) -> None:
        self.search, self._graph = search, graph
        index_from = {None: NODES_FOR_LOCAL_INDEX, True: 1, False: None}[local_index]
        compiler = Compiler(search, graph, host, sizes)
        for node in search.pattern.nodes:
            compiler.add_route([node], index_from)
        for edge in search.pattern.edges:
            compiler.add_route(edge, index_from)
        for pair in permutations(search.pattern.nodes if search.induced else (), 2):
            compiler.add_route(pair, index_from)
        self.data = compiler.matcher

    def time(self) -> int:
        """That of the change that was searched last."""
        return self.data.time

    def match(self, rows: Rows) -> None:
        """Add the rows of the graph's uncommitted changes."""
        update_fits(self.data, self.search.pattern, self._graph)
        run_matcher(self.data, self._graph.data, rows, CHANGES, 0, 0)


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
    shares = [rows, *(Rows(width=rows.width) for _ in others)]

    def job(share: int) -> Callable[[], None]:
        return lambda: run_matcher(matchers[share], graph.data, shares[share], SHARE, share, len(shares))

    run_all(map(job, range(len(shares))))
    for share in shares[1:]:
        rows.words.extend(share.words, 0, len(share.words))


def _full_matcher(search: Search, graph: Graph, host: Host, sizes: Sizes, time: int) -> Matcher:
    compiler, root = Compiler(search, graph, host, sizes), choose_root(search, sizes)
    compiler.add_route([node for node in search.pattern.nodes if node.name == root], None)
    matcher = compiler.matcher
    matcher.version, matcher.time, matcher.weight = graph.data.committed, time, 1
    update_fits(matcher, search.pattern, graph)
    return matcher
