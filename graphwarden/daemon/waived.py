"""Which of the open violations are waived. A view over the store, which keeps them all."""

import logging
import time
from collections import Counter
from collections.abc import Iterable
from typing import Any

import msgspec

from graphwarden.persistence.results import stored_open
from graphwarden.reports.waived import departure_text
from monitor.engine.engine import Engine
from monitor.engine.violation import Violation
from monitor.engine.waivers.waivers import Waivers
from monitor.explanation.population import EnginePopulation
from snapshots.store.records import Commit, Intake
from snapshots.store.store import Store

log = logging.getLogger(__name__)

# By id, the present values of those violations of which waivers say something else than of the opening ones.
# It keeps the counts right while a restart restores the engine.
_NOTE = b"V"
_SHARE_OF_TIME = 0.05  # That looking up present values may take.

_Values = dict[str, dict[str, Any]]


class Waived:
    def __init__(self, store: Store, waivers: Waivers, now_ms: int) -> None:
        self._store, self._given, self.as_of_ms = store, waivers, now_ms
        self._expiry_ms = waivers.next_expiry(now_ms)
        self._ids: set[str] = set()
        self._counts = Counter[str]()
        self._watched: dict[str, Violation] = {}  # Those that a waiver with values selects, as they opened.
        self._present = msgspec.json.decode(store.note(_NOTE) or b"{}", type=_Values)
        self._stored = dict(self._present)
        self.waivers = waivers.with_present(self._present) if self._present else waivers
        self._looked_at: object = None
        self._due_s = 0.0
        if len(waivers):
            self.note(stored_open(store))
        self._forget(self._present.keys() - self._watched.keys())

    def is_outdated(self, now_ms: int) -> bool:
        return self._expiry_ms is not None and now_ms >= self._expiry_ms

    def counts(self) -> dict[str, int]:
        return dict(+self._counts)

    def note(self, changes: Iterable[Violation]) -> list[Violation]:
        """Returns those that are not waived."""
        if not len(self.waivers):
            return [*changes]
        unwaived = []
        for change in changes:
            if change.change == "closed":
                is_waived = change.id in self._ids
                self._mark(change, is_waived=False)
                if self._watched.pop(change.id, None):
                    self._forget([change.id])
            else:
                is_waived = self._judge(change)
                if self._given.has_values and any(each.values for each in self._given.selecting(change)):
                    self._watched[change.id] = change
            if not is_waived and change.change is not None:
                unwaived.append(change)
        return unwaived

    def follow(self, engine: Engine) -> None:
        """For the store's writer, after each step."""
        state, started_s = self._store.state, time.monotonic()
        moment = state.events, state.sealed, state.rule_changes
        if self._watched and moment != self._looked_at and started_s >= self._due_s:
            self.look_up(engine)
            self._looked_at = moment
            self._due_s = started_s + (time.monotonic() - started_s) / _SHARE_OF_TIME
        if self._present != self._stored:
            self._stored = dict(self._present)
            self._store.commit(Commit(intake=Intake(notes={_NOTE: msgspec.json.encode(self._stored)})))

    def look_up(self, engine: Engine) -> None:
        """Judge by the present values, since no result tells of a change within an open violation."""
        population, moved = EnginePopulation(engine), []
        for rule in engine.dataflows().keys() & {each.rule for each in self._watched.values()}:
            matches = [each.match for each in self._watched.values() if each.rule == rule]
            for now in population.current(rule, matches):
                opened = self._watched[now.id]
                before, after = self.waivers.matching(opened), self._given.matching(now)
                if before != after:
                    self._present[now.id] = now.values
                    moved.append(opened)
                for waiver in () if after else before[:1]:
                    log.warning("%s: no longer waived: %s", waiver.where, departure_text(waiver, now.values))
        if moved:
            self.waivers = self._given.with_present(self._present)
        for violation in moved:
            self._judge(violation)

    def _judge(self, violation: Violation) -> bool:
        is_waived = self.waivers.covering(violation, self.as_of_ms) is not None
        self._mark(violation, is_waived=is_waived)
        return is_waived

    def _mark(self, violation: Violation, *, is_waived: bool) -> None:
        if is_waived != (violation.id in self._ids):
            self._ids ^= {violation.id}
            self._counts[violation.rule] += 1 if is_waived else -1

    def _forget(self, ids: Iterable[str]) -> None:
        if [each for each in ids if self._present.pop(each, None) is not None]:
            self.waivers = self._given.with_present(self._present)
