"""The leaves of one rule's plan, at work on a graph."""

from collections.abc import Iterable, Iterator

from monitor.engine.supervisor import Supervisor
from monitor.expressions.host import Host
from monitor.operators.match.matchers import ChangeMatcher, RunAll, match_all, run_in_turn
from monitor.operators.match.route_compiler import Member
from monitor.plans.estimates import sizes_in
from snapshots.containers.timers import END_OF_TIME
from snapshots.events.batch import Int64s
from snapshots.graph.graph import Census, Graph


class Searches:
    """Each search writes its matches into the stream that it is given with."""

    def __init__(self, searches: Iterable[Member], census: Census, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        graph, host, local_index = supervisor.graph, supervisor.hosts[0], supervisor.options.local_index
        self._matchers = [
            ChangeMatcher(search, graph, host, sizes_in(census, search.pattern), local_index, rows)
            for search, rows in searches
        ]

    @property
    def matchers(self) -> list[ChangeMatcher]:
        """There are none once the rule is suspended."""
        if self._supervisor.suspension:
            self._matchers = []
        return self._matchers

    def match_all(
        self, time: int, threads: int = 1, run_all: RunAll = run_in_turn, frozen: Graph | None = None
    ) -> None:
        """Write all matches of the committed graph, or of a `frozen` version of it, as of `time`."""
        graph, hosts, options = self._supervisor.graph, self._supervisor.hosts, self._supervisor.options
        hosts += [Host(graph, options.functions) for _ in range(threads - 1)]
        with self._supervisor.suspending(lambda: time):
            for each in self.matchers:
                self._supervisor.search = each.search
                match_all(
                    each.search,
                    frozen or graph,
                    hosts,
                    each.sizes,
                    time,
                    each.rows,
                    run_all,
                    options.local_index,
                )
        del hosts[1:]
        self._supervisor.search = None

    def follow_changes(self) -> Iterator[int]:
        """Search the graph's uncommitted changes, with a pause whenever rows pile up, and one at the end.

        Each pause yields a watermark: all rows before that time have been written.
        """
        matchers = self.matchers
        for matcher in matchers:
            matcher.rewind()
        watermark = None if matchers else END_OF_TIME
        while watermark != END_OF_TIME:
            watermark = min(map(self._match, matchers))
            self._supervisor.search = None
            if (suspension := self._supervisor.suspension) and watermark >= suspension.ts:
                watermark = END_OF_TIME
            yield watermark

    def words_held(self) -> Iterator[Int64s]:
        self._supervisor.hosts[0].forget()
        yield from (matcher.data.program.registers.array() for matcher in self.matchers)

    def _match(self, matcher: ChangeMatcher) -> int:
        self._supervisor.search = matcher.search
        with self._supervisor.suspending(matcher.abandon):
            return matcher.match()
        return END_OF_TIME
