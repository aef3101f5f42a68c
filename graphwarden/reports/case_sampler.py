"""Stops a replay's clock at each sample to read the rules' cases, which no result line shows."""

from collections.abc import Callable, Mapping
from typing import Protocol

from monitor.engine.engine import RuleCounts
from monitor.engine.violation import Violation
from snapshots.events.batch import EventBatch


class Judge(Protocol):
    """The engine, or a recording that has its methods."""

    def feed(self, batch: EventBatch) -> list[Violation]: ...
    def seal(self, ts: int) -> list[Violation]: ...
    def counts(self) -> Mapping[str, RuleCounts]: ...


class CaseSampler:
    """It gives the judge's results unchanged. Unless `is_timed`, cases change only with an event."""

    def __init__(
        self,
        judge: Judge,
        step_ms: int,
        note: Callable[[int, Mapping[str, RuleCounts]], None],
        is_timed: bool,
    ) -> None:
        self._judge, self._step_ms, self._note, self._is_timed = judge, step_ms, note, is_timed
        self._due: int | None = None  # The time of the next sample that may differ from the last.

    def feed(self, batch: EventBatch) -> list[Violation]:
        changes = []
        while len(batch):
            first = int(batch.ts[0])
            changes += self._sample_before(first)
            self._due = first + -first % self._step_ms
            cut = int(batch.ts.searchsorted(self._due, "right"))
            changes += self._judge.feed(batch.slice(0, cut))
            batch = batch.slice(cut, len(batch))
        return changes

    def seal(self, ts: int) -> list[Violation]:
        changes = self._sample_before(ts) + self._judge.seal(ts)
        self._note(ts, self.counts())
        return changes

    def counts(self) -> Mapping[str, RuleCounts]:
        return self._judge.counts()

    def _sample_before(self, ts: int) -> list[Violation]:
        changes = []
        while self._due is not None and self._due < ts:
            changes += self._judge.seal(self._due)
            self._note(self._due, self.counts())
            self._due = self._due + self._step_ms if self._is_timed else None
        return changes
