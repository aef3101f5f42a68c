"""A search for the values of one property that a rule cannot judge. It follows changes, or scans."""

from typing import Any

import numpy as np

from monitor.audit.expectations import Expectation
from monitor.audit.profile import Profile
from monitor.audit.sampling import Sampler, rows_of
from monitor.expressions.host import Host
from monitor.language.model import (
    Call,
    Constant,
    EdgePattern,
    Expression,
    NodePattern,
    Operation,
    Pattern,
    Variable,
)
from monitor.operators.match.matchers import ChangeMatcher
from monitor.operators.rows import HEAD, Rows
from monitor.plans.nodes import Search
from snapshots.containers.timers import END_OF_TIME
from snapshots.events.batch import Int64s
from snapshots.graph.graph import Graph
from snapshots.values.words import SYMBOL_MASK

_DECAY = 0.95  # Of the recent share of misfits, with each new value: the last 20 or so count.


def holds(*conditions: Expression) -> Expression:
    """As one call, so that no search gives it a column of ranks: those are for the rules."""
    return Call("coalesce", (Operation("AND", (*conditions, Constant(True))), Constant(False)))


def search_for(each: Expectation, *conditions: Expression) -> Search:
    """Its rows are an element and its value. A node without a label is known only by an edge that it has."""
    name, scope = each.read.variable, each.scope
    element, labels = scope.elements[name], each.owner.labels
    if isinstance(element, EdgePattern):
        edges = [element]
    else:
        incident = [edge for edge in scope.pattern.edges if name in (edge.source, edge.target)]
        edges = [] if labels else [edge for edge in incident if not edge.repetition][:1]
    names = dict.fromkeys(end for edge in edges for end in (edge.source, edge.target)) or [name]
    ends = {end: node.labels for end in names if isinstance(node := scope.elements.get(end), NodePattern)}
    pattern = Pattern(
        tuple(NodePattern(end, labels if end == name else ends.get(end, ())) for end in names),
        tuple(EdgePattern(edge.name, edge.source, edge.target, edge.directed, edge.labels) for edge in edges),
    )
    return Search(
        pattern, frozenset(), False, (holds(*conditions, *each.guards),), (Variable(name), each.read)
    )


class Probe:
    def __init__(self, each: Expectation, search: Search, graph: Graph, host: Host, profile: Profile) -> None:
        self.expectation, self.search, self._graph, self._profile = each, search, graph, profile
        self._host, self._rows = host, Rows(width=len(search.columns))
        self._matcher: ChangeMatcher | None = None
        self.example: tuple[str, Any] | None = None  # An element's id, and its value.
        self.written = 0  # Misfits among the changes that it has followed.
        self.has_skipped = False
        self.standing: int | None = None  # Misfits in the graph at the last scan, unless more have come.
        self.is_estimate = False
        self._is_common = self._is_latest = False
        self._share, self._changes = 0.0, 0  # Among the recent values, as of so many changes of the property.

    def follow(self) -> None:
        """Search the uncommitted changes."""
        self._matcher = self._matcher or ChangeMatcher(
            self.search, self._graph, self._host, {}, False, self._rows
        )
        self._matcher.rewind()
        while self._matcher.match() != END_OF_TIME:
            self._take_rows()
        if len(self._rows.words):
            self._take_rows()

    def scan(self, sample: Sampler) -> None:
        if (found := sample(self.search)) is None:
            return
        count = len(np.unique(found.rows[:, 0]))
        self.standing, self.is_estimate = found.estimate(count), found.scale > 1
        slots = self._profile.slots(self.expectation.owner, self.expectation.read.key)
        self._is_common = 2 * self.standing > sum(slot.tally.present for slot in slots)
        if count:
            self._keep_example(found.rows[0])

    def resume_drift(self, example: tuple[str, Any]) -> None:
        """It drifted when the process last ran, and does until a value comes that fits."""
        self.example, self._is_latest, self._changes = example, True, self._changes_now()

    @property
    def is_drifting(self) -> bool:
        """Whether most values are misfits, or most recent ones, or the very last. Not once all are mended."""
        if self.example is None or (self.standing == 0 and not self.is_estimate):
            return False
        since = self._changes_now() - self._changes
        return self._is_common or (self._is_latest and since == 0) or self._share * _DECAY**since > 0.5

    def words_held(self) -> list[Int64s]:
        return [self._matcher.data.program.registers.array()] if self._matcher else []

    def _take_rows(self) -> None:
        rows = rows_of(self._rows)
        self._rows.words.clear()
        # Of an element's rows at one time the last counts: no state inside a transaction is judged.
        order = np.lexsort((rows[:, HEAD], rows[:, 0]))
        is_last = np.append(np.diff(rows[order][:, [0, HEAD]], axis=0).any(axis=1), True)[: len(rows)]
        misfits = rows[np.sort(order[is_last & (rows[order, 1] > 0)])]
        if not len(misfits):
            return
        self._keep_example(misfits[-1, HEAD:])
        slots = self._profile.slots(self.expectation.owner, self.expectation.read.key)
        self._is_latest = int(misfits[-1, HEAD]) & SYMBOL_MASK in {slot.tally.changed_id for slot in slots}
        changes = self._changes_now()
        since, self._changes = max(changes - self._changes, len(misfits)), changes
        self._share += (len(misfits) / since - self._share) * (1 - _DECAY**since)
        self.written, self.standing = self.written + len(misfits), None

    def _keep_example(self, row: Int64s) -> None:
        element, value = map(self._graph.codec.value, row.tolist())
        self.example = element, value

    def _changes_now(self) -> int:
        slots = self._profile.slots(self.expectation.owner, self.expectation.read.key)
        return sum(slot.tally.changes for slot in slots)
