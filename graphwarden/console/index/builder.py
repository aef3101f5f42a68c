"""An index of one state of the store: made afresh, or from an earlier one and the changes since."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import msgspec

from graphwarden.console.index.table import TableBuilder, ViolationTable
from graphwarden.console.index.trend import Trend
from graphwarden.history.rules import stored_rules
from monitor.engine.violation import Violation
from monitor.engine.waivers.waivers import Waivers
from monitor.language.model import Rule
from snapshots.store.records import State
from snapshots.store.store import Store

RECENT_CHANGES = 250_000  # Before these, a trend has only the counts that checkpoints hold.

_LINES_IN_A_STEP = 2048
_decoder = msgspec.json.Decoder(Violation)


@dataclass(frozen=True, eq=False)
class Index:
    state: State
    waivers: Waivers
    made_ms: int  # By the wall clock.
    rules: Mapping[str, Rule]
    tables: Mapping[str, ViolationTable]
    trends: Mapping[str, Trend]

    def has_waivers(self, waivers: Waivers, now_ms: int) -> bool:
        expiry = waivers.next_expiry(self.made_ms)
        return waivers is self.waivers and (expiry is None or now_ms < expiry)


class IndexBuilder:
    """The store may be written meanwhile. `pause` is called often, and may raise to give up."""

    def __init__(self, store: Store, waivers: Waivers, now_ms: int, pause: Callable[[], None]) -> None:
        self._store, self._waivers, self._now_ms, self._pause = store, waivers, now_ms, pause
        self._state = store.state  # Read first: later reads may be newer, and a change can be applied twice.
        self._rules = stored_rules(store)

    def after(self, before: Index | None) -> Index:
        if before is not None and self._can_follow(before):
            tables, trends = self._followed(before)
        else:
            tables, trends = {}, self._trends()
        tables |= {name: self._scanned(rule) for name, rule in self._rules.items() if name not in tables}
        return Index(self._state, self._waivers, self._now_ms, self._rules, tables, trends)

    def _can_follow(self, before: Index) -> bool:
        afresh = RECENT_CHANGES + sum(tally.open for tally in self._state.tallies.values())
        return max(self._store.forgotten.changes, self._state.changes - afresh) <= before.state.changes

    def _scanned(self, rule: Rule) -> ViolationTable:
        return self._table(rule, self._decoded(line for _, line in self._store.open_violations(rule.name)))

    def _trends(self) -> dict[str, Trend]:
        start = max(self._store.forgotten.changes, self._state.changes - RECENT_CHANGES)
        steps: dict[str, Counter[int]] = defaultdict(Counter)
        for change in self._changes(start):
            steps[change.rule][change.ts] += 1 if change.change == "opened" else -1
        earlier = [each for each in self._store.checkpoints.all if each.state.changes <= start]
        trends = {}
        for name in self._rules:
            known = (each for each in earlier if name in each.state.tallies)
            counts = {each.sealed: each.state.tallies[name].open for each in known}
            if not steps[name] and not counts and self._state.sealed is not None and self._open(name):
                steps[name][self._state.sealed] = 0
            trends[name] = Trend.of(counts).continued(steps[name], self._open(name))
        return trends

    def _followed(self, before: Index) -> tuple[dict[str, ViolationTable], dict[str, Trend]]:
        """There is no table for a rule that is new or edited, and none at all under other waivers."""
        steps: dict[str, Counter[int]] = defaultdict(Counter)
        last: dict[str, dict[str, Violation | None]] = defaultdict(dict)
        for change in self._changes(before.state.changes):
            steps[change.rule][change.ts] += 1 if change.change == "opened" else -1
            last[change.rule][change.id] = change if change.change == "opened" else None
        tables, trends = {}, {}
        has_waivers = before.has_waivers(self._waivers, self._now_ms)
        for name, rule in self._rules.items():
            trend = before.trends.get(name) or Trend.of({})
            trends[name] = trend.continued(steps[name], self._open(name)) if steps[name] else trend
            if has_waivers and before.rules.get(name) == rule:
                tables[name] = before.tables[name]
                if changed := last[name]:
                    tables[name] = tables[name].changed(
                        changed, self._table(rule, filter(None, changed.values()))
                    )
        return tables, trends

    def _open(self, name: str) -> int:
        return self._state.tallies[name].open if name in self._state.tallies else 0

    def _table(self, rule: Rule, violations: Iterable[Violation]) -> ViolationTable:
        builder, waivers = TableBuilder(rule), self._waivers if len(self._waivers) else None
        for violation in violations:
            builder.add(violation, bool(waivers and waivers.covering(violation, self._now_ms)))
        return builder.table()

    def _changes(self, start: int) -> Iterator[Violation]:
        return self._decoded(islice(self._store.changes(start), self._state.changes - start))

    def _decoded(self, lines: Iterator[bytes]) -> Iterator[Violation]:
        while step := list(islice(lines, _LINES_IN_A_STEP)):
            yield from map(_decoder.decode, step)
            self._pause()
