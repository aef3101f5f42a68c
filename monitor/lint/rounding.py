"""Violations in some data that only the rounding of doubles causes."""

from collections.abc import Iterable

from monitor.engine.engine import Engine
from monitor.engine.violation import Violation
from monitor.language.model import Call, Rule, walk_rule
from monitor.plans.values import rounding_test
from snapshots.events.batch import EventBatch


class RoundingFinder:
    """Replays the rules that can have such violations. Takes batches in order of time."""

    def __init__(self, rules: Iterable[Rule]) -> None:
        self._first: dict[str, Violation] = {}
        calculating = [rule for rule in rules if rounding_test(rule) and not _calls_custom(rule)]
        self._engine = Engine(calculating, threads=1) if calculating else None
        self._newest = 0

    def add(self, batch: EventBatch) -> None:
        if self._engine and len(batch):
            self._newest = int(batch.ts[-1])
            self._note(self._engine.feed(batch))

    def first(self, rule: Rule) -> Violation | None:
        """To be asked after the last batch."""
        if self._engine:
            with self._engine:
                self._note(self._engine.seal(self._newest))
            self._engine = None
        return self._first.get(rule.name)

    def _note(self, violations: Iterable[Violation]) -> None:
        for violation in violations:
            if violation.note:
                self._first.setdefault(violation.rule, violation)


def _calls_custom(rule: Rule) -> bool:
    return any(isinstance(part, Call) and part.is_custom for part in walk_rule(rule))
