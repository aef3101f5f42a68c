"""`replay --store`: a log starts a store, or continues one."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from graphwarden.persistence.checkpoint_policy import StorageSettings
from graphwarden.persistence.recorder import Recorder
from ingest.cdc.notes import WAITING
from monitor.engine.engine import Observer, RuleCounts, Suspension
from monitor.engine.violation import Violation, in_result_order
from monitor.expressions.values import NO_FUNCTIONS, Functions
from monitor.language.model import Rule
from snapshots.events.batch import EventBatch
from snapshots.events.times import format_time
from snapshots.store.records import Tally
from snapshots.store.store import Store, StoreError


class LogRecording:
    """Has the engine's methods. Nothing is written until the log is known to continue the store."""

    def __init__(self, recorder: Recorder, rules: Sequence[Rule], functions: Functions) -> None:
        self._recorder, self._store, self._rules, self._functions = recorder, recorder.store, rules, functions
        self._before = self._store.state.tallies
        self.has_begun = False
        self._observers: list[Observer] = []

    def observe(self, observer: Observer) -> None:
        """It is attached once the store's graph is restored."""
        self._observers.append(observer)

    def feed(self, batch: EventBatch) -> list[Violation]:
        if not batch:
            return []
        self._check_follows(int(batch.ts[0]))
        changes, last, newest = self._begin(), int(batch.ts[-1]), self._store.state.newest
        if self._recorder.is_checkpoint_due and newest is not None and newest < last:
            # A checkpoint needs a sealed time, and more events of the last may follow.
            cut = int(batch.ts.searchsorted(last))
            changes += self._recorder.record(batch.slice(0, cut), last - 1)
            self._recorder.maintain()
            batch = batch.slice(cut, len(batch))
        return changes + self._recorder.record(batch, None)

    def seal(self, ts: int) -> list[Violation]:
        changes = self._begin() + self._recorder.record(None, ts)
        self._recorder.maintain()
        return changes

    def counts(self) -> dict[str, RuleCounts]:
        """What opened and closed is counted from the start of this log."""
        self._begin()
        counts = {}
        for rule in self._rules:
            now, then = self._store.state.tallies[rule.name], self._before.get(rule.name, Tally())
            opened, closed = now.opened - then.opened, now.closed - then.closed
            counts[rule.name] = RuleCounts(now.open, opened, closed, now.pending, now.cases)
        return counts

    def suspensions(self) -> dict[str, Suspension]:
        self._begin()
        return {name: Suspension(each.ts, each.reason) for name, each in self._store.state.suspended.items()}

    def open_violations(self) -> list[Violation]:
        self._begin()
        return self._recorder.engine.open_violations()

    def _begin(self) -> list[Violation]:
        """Returns what a change of rules opens and closes, but for the rules that are gone."""
        if self.has_begun:
            return []
        self.has_begun = True
        self._recorder.restore(self._rules, self._functions)
        changes = self._recorder.change_rules(self._rules, self._functions)
        for observer in self._observers:
            self._recorder.engine.observe(observer)
        variables = {rule.name: set(rule.variables) for rule in self._rules}
        return in_result_order(each for each in changes if variables.get(each.rule) == set(each.match))

    def _check_follows(self, first: int) -> None:
        state = self._store.state
        end = max((ts for ts in (state.sealed, state.newest) if ts is not None), default=None)
        if not self.has_begun and end is not None and first <= end:
            raise StoreError(
                f"{self._store.path}: the store already has a history up to {format_time(end)}, "
                f"and the input begins at {format_time(first)}: "
                "continue it with later events, or name a new or empty folder"
            )


@contextmanager
def new_recording(
    path: Path,
    rules: Sequence[Rule],
    *,
    threads: int | None = None,
    functions: Functions = NO_FUNCTIONS,
    most_rows: int | None = None,
    storage: StorageSettings | None = None,
) -> Iterator[LogRecording]:
    with Store.open(path) as store:
        if store.waiting() or any(store.notes(WAITING)):
            raise StoreError(
                f"{path}: events that a daemon has read still wait in the store: "
                "let `graphwarden run` apply them first"
            )
        with closing(Recorder(store, storage=storage, threads=threads, most_rows=most_rows)) as recorder:
            recording = LogRecording(recorder, rules, functions)
            yield recording
            if recording.has_begun:
                recorder.checkpoint_before_stop()
