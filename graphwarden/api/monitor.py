"""The engine, for Python programs."""

import threading
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from typing import Any, Self

from graphwarden.api.events import sorted_events, time_of
from graphwarden.api.functions import functions_of
from graphwarden.api.rules import rule_set
from graphwarden.api.suspensions import RuleSuspendedError, reasons_of
from monitor.engine.engine import Engine
from monitor.engine.violation import Violation
from monitor.engine.waivers.waivers import Waivers
from monitor.language.model import Rule
from snapshots.errors import GraphwardenError
from snapshots.events.batch import EventBatch


class Monitor:
    """Keeps rules checked over a graph in memory that events change. Threads may share one.

    The call in which a user's function raises ends in a `RuleSuspendedError`. The other rules go on.
    """

    def __init__(self, rules: Iterable[Rule]) -> None:
        self._rules = rule_set(rules)
        self._engine: Engine | None = Engine(self._rules, functions=functions_of(self._rules))
        self._suspended: dict[str, str] = {}
        self._lock = threading.RLock()
        self._clock: int | None = None
        self._is_sealed = True  # Whether the clock's own time has been judged, and takes no more events.

    @property
    def clock(self) -> int | None:
        """The newest time fed or advanced to, in milliseconds since 1970 UTC. None at the start."""
        return self._clock

    @property
    def suspended(self) -> dict[str, str]:
        """The rules that are judged no more, each with the time and the cause."""
        return dict(self._suspended)

    def feed(self, events: Iterable[Mapping[str, Any]], *, seal: bool = True) -> list[Violation]:
        """Apply events in order of `ts`, and return the violations that opened or closed.

        Events of one `ts` are one transaction. With `seal=False` the next call may hold more of the newest
        `ts`, which is judged only then. After an `InvalidEventError`, none of the events has been applied.
        """
        with self._running() as engine:
            first_open = None if self._clock is None else self._clock + self._is_sealed
            changes = []
            if ordered := sorted_events(events, first_open):
                changes = engine.feed(EventBatch.of(ordered))
                self._clock, self._is_sealed = ordered[-1].ts, False
            if seal and self._clock is not None:
                changes = changes + self._seal(engine, self._clock)
            return self._unless_suspended(engine, changes)

    def advance(self, to: int | str | date) -> list[Violation]:
        """Run the clock to a time, and return what windows, `FOR` and `now()` opened or closed on the way."""
        ts = time_of(to)
        with self._running() as engine:
            if self._clock is not None and ts < self._clock:
                raise GraphwardenError(f"the clock is at {self._clock}, and cannot go back to {ts}")
            return self._unless_suspended(engine, self._seal(engine, ts))

    def open_violations(self) -> list[Violation]:
        """The violations that are open at `clock`."""
        with self._judged() as engine:
            return [] if self._clock is None else engine.open_violations()

    def cases(self) -> dict[str, int]:
        """For each rule that tolerates a share: how many bindings have a true `WHERE` at `clock`."""
        with self._judged() as engine:
            return {rule: each.cases for rule, each in engine.counts().items() if each.cases is not None}

    def failing(self, waivers: Waivers | None = None) -> list[str]:
        """The names of the rules that have more open violations than they tolerate, waived ones aside."""
        with self._judged() as engine:
            covered = waivers.split(self.open_violations())[1] if waivers else []
            waived = Counter(each.rule for each in covered)
            counts = engine.counts()
            return [
                rule.name
                for rule in self._rules
                if rule.is_failing(counts[rule.name].open - waived[rule.name], counts[rule.name].cases)
            ]

    def close(self) -> None:
        """Free the graph now. A `with` block does this at its end."""
        with self._lock:
            if self._engine is not None:
                self._engine.close()
                self._engine = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def _seal(self, engine: Engine, ts: int) -> list[Violation]:
        if ts == self._clock and self._is_sealed:
            return []
        changes = engine.seal(ts)
        self._clock, self._is_sealed = ts, True
        return changes

    def _unless_suspended(self, engine: Engine, changes: list[Violation]) -> list[Violation]:
        known, self._suspended = self._suspended, reasons_of(engine.suspensions())
        if news := {rule: reason for rule, reason in self._suspended.items() if rule not in known}:
            raise RuleSuspendedError(news, changes)
        return changes

    @contextmanager
    def _judged(self) -> Iterator[Engine]:
        with self._running() as engine:
            if not self._is_sealed:
                raise GraphwardenError(f"time {self._clock} is not judged yet: call feed([]) to seal it")
            yield engine

    @contextmanager
    def _running(self) -> Iterator[Engine]:
        with self._lock:
            if self._engine is None:
                raise GraphwardenError("this Monitor is closed")
            yield self._engine
