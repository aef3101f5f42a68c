"""The engine joined to a store: each step feeds the one, then makes one atomic write to the other."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import MappingProxyType
from typing import Any

import msgspec
from msgspec.structs import replace

from monitor.engine import Engine
from monitor.rules.model import Rule
from monitor.rules.printing import rule_text
from monitor.violation import Violation
from snapshots.events.batch import EventBatch
from snapshots.store.records import Commit, Intake, Results, State, Suspended, Tally
from snapshots.store.store import Store, StoreError

log = logging.getLogger(__name__)

Functions = Mapping[str, Callable[..., Any]]
NO_FUNCTIONS: Functions = MappingProxyType({})

_encoder = msgspec.json.Encoder()


class Recorder:
    """Has the `feed` and `seal` of an engine. What they return is already on disk.

    Call `restore` first. After an error the engine may be ahead of the store: close the recorder.
    """

    def __init__(
        self,
        store: Store,
        rules: Sequence[Rule],
        *,
        threads: int | None = None,
        functions: Functions = NO_FUNCTIONS,
    ) -> None:
        self.store = store
        self._rules, self._threads, self._functions = rules, threads, functions
        self._rule_texts = sorted(map(rule_text, rules))
        self.engine = self._new_engine()

    @property
    def results_are_current(self) -> bool:
        """Whether the store's violations are those of these rules."""
        return self.store.rules() == self._rule_texts

    def restore(self, after_batch: Callable[[], None] = lambda: None) -> None:
        """Bring the engine to where the store is, and the store's results to what these rules find.

        `after_batch` may raise to give up; the next restore then starts over.
        """
        if self.results_are_current:
            self.engine.report = False
            for _ in self._replay():
                after_batch()
            self.engine.report = True
            if self._agrees_with_store():
                return
            log.warning("the stored results differ from a replay of the store, so they are made anew")
            self.engine.close()
            self.engine = self._new_engine()
        elif self.store.state.events:
            log.info("the rules have changed, so the stored history is judged anew")
        self.store.forget_results()
        for changes in self._replay():
            self.store.commit(Commit(results=self._results(changes)))
            after_batch()
        self.store.commit(Commit(results=self._results([]), rules=self._rule_texts))

    def feed(self, batch: EventBatch) -> list[Violation]:
        return self.record(batch, None, Intake())

    def seal(self, ts: int) -> list[Violation]:
        return self.record(None, ts, Intake())

    def record(self, events: EventBatch | None, seal: int | None, intake: Intake) -> list[Violation]:
        """Apply `events`, run the clock to `seal`, and store that with its results and `intake`."""
        changes = self.engine.feed(events) if events else []
        if seal is not None:
            changes = changes + self.engine.seal(seal)
        self.store.commit(Commit(events, self.engine.sealed, self._results(changes), intake))
        return changes

    def close(self) -> None:
        """Close the engine. The store is its opener's to close."""
        self.engine.close()

    def _new_engine(self) -> Engine:
        return Engine(self._rules, threads=self._threads, functions=self._functions)

    def _agrees_with_store(self) -> bool:
        state = self.store.state
        if (self._tallies(), self._suspended()) != (state.tallies, state.suspended):
            return False
        if not self._functions:
            return True
        # A user's function can change while the rules' text stays the same, and so may the counts.
        stored = {msgspec.json.decode(line)["id"] for _, line in self.store.open_violations()}
        return stored == {violation.id for violation in self.engine.open_violations()}

    def _replay(self) -> Iterator[list[Violation]]:
        state = self.store.state
        for batch in self.store.batches():
            yield self.engine.feed(batch)
        if state.sealed is not None and (state.newest is None or state.sealed >= state.newest):
            yield self.engine.seal(state.sealed)

    def _tallies(self) -> dict[str, Tally]:
        return {
            rule: Tally(counts.open, counts.opened, counts.closed, counts.pending)
            for rule, counts in self.engine.counts().items()
        }

    def _suspended(self) -> dict[str, Suspended]:
        return {rule: Suspended(each.ts, each.reason) for rule, each in self.engine.suspensions().items()}

    def _results(self, changes: list[Violation]) -> Results:
        net: dict[tuple[str, str], Violation] = {}
        was_open = set()
        for change in changes:
            key = change.rule, change.id
            if change.change == "closed" and key not in net:
                was_open.add(key)
            net[key] = change
        now_open = {
            key: _encoder.encode(replace(last, change=None)) if last.change == "opened" else None
            for key, last in net.items()
            if last.change == "opened" or key in was_open
        }
        return Results(
            _encoder.encode_lines(changes), len(changes), now_open, self._tallies(), self._suspended()
        )


@contextmanager
def new_recording(
    path: Path, rules: Sequence[Rule], *, threads: int | None = None, functions: Functions = NO_FUNCTIONS
) -> Iterator[Recorder]:
    """A recorder on a store that has no history yet, for `replay --store`."""
    with Store.open(path) as store:
        if replace(store.state, tallies={}) != State() or store.offsets():
            raise StoreError(
                f"{path}: the store already has a history ({store.state.events:,} events): "
                "name a new or empty folder"
            )
        recorder = Recorder(store, rules, threads=threads, functions=functions)
        try:
            recorder.restore()
            yield recorder
        finally:
            recorder.close()
