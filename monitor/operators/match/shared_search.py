"""One search for all the rules that have the same pattern.

It runs ahead of their own matchers, which take over wherever it pauses or fails. So a rule's limits and
failures stay its own.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from time import thread_time

import numpy as np
from numpy.typing import NDArray

from monitor.expressions.host import Host
from monitor.expressions.program import RuleFailedError
from monitor.language.model import calls_custom
from monitor.operators.match.entries import CHANGES, run_matcher
from monitor.operators.match.labels import update_fits
from monitor.operators.match.matchers import ChangeMatcher, compile_for_changes
from monitor.operators.match.model import MOST_RULES
from monitor.plans.canonical_names import in_plain_names
from monitor.plans.cost_warnings import step_text
from monitor.plans.nodes import Search
from snapshots.graph.graph import Graph


class SharedSearch:
    """It writes into its members' rows, so it must be dropped as soon as any of them is."""

    def __init__(self, members: Sequence[ChangeMatcher], graph: Graph, local_index: bool | None) -> None:
        self._members, self._graph, self._host = members, graph, Host(graph, {})
        searches = [(in_plain_names(member.search), member.rows) for member in members]
        self._pattern = searches[0][0].pattern
        pairs = zip(self._pattern.elements, members[0].search.pattern.elements, strict=True)
        sizes = {plain.name: members[0].sizes.get(own.name, 0) for plain, own in pairs}
        self._data = compile_for_changes(searches, graph, self._host, sizes, local_index)
        self._has_failed = False

    @property
    def name(self) -> None:
        return None

    def step_text(self) -> str:
        return step_text(self._members[0].search)

    def halt(self, cause: BaseException | None) -> None:
        self._host.failure, self._host.machine.is_halted = cause, cause is not None

    def run_ahead(self) -> None:
        """Search the graph's uncommitted changes, or as many as it can."""
        if self._has_failed:
            return
        started = thread_time()
        update_fits(self._data, self._pattern, self._graph)
        self._data.next_change = 1
        marks = [member.rows.mark() for member in self._members]
        try:
            run_matcher(self._data, self._graph.data, CHANGES, 0, 0)
        except (RuleFailedError, MemoryError):
            if self._host.failure and not isinstance(self._host.failure, Exception):
                raise self._host.failure from None
            self._has_failed, self._data.next_change = True, 1
            for member, mark in zip(self._members, marks, strict=True):
                member.rows.return_to(mark)
        share = (thread_time() - started) / len(self._members)
        for member in self._members:
            member.skip_to(self._data.next_change, share)

    def words_held(self) -> NDArray[np.int64]:
        self._host.forget()
        return self._data.program.registers.array()


def share_searches(
    matchers: Iterable[ChangeMatcher], graph: Graph, local_index: bool | None
) -> Iterator[SharedSearch]:
    """A user's function is left to its rule: it may be slow, and must not be asked twice if it fails."""
    alike: dict[Search, list[ChangeMatcher]] = {}
    for matcher in matchers:
        search = matcher.search
        if search.pattern.edges and not any(map(calls_custom, search.conditions + search.columns)):
            shape = in_plain_names(replace(search, conditions=(), columns=()))
            alike.setdefault(shape, []).append(matcher)
    for group in alike.values():
        for first in range(0, len(group) - 1, MOST_RULES):
            yield SharedSearch(group[first : first + MOST_RULES], graph, local_index)
