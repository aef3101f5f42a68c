"""Replays a store's history through an engine."""

from collections.abc import Callable, Iterator, Mapping

from graphwarden.history.event_log import checkpoint_batches
from monitor.engine.engine import Engine
from monitor.engine.violation import Violation
from monitor.language.model import Rule
from snapshots.store.records import Checkpoint, RuleChange
from snapshots.store.store import Store


class ReplayCursor:
    """It starts at a checkpoint, or without one before the first event.

    `before_batch` is called before each batch is applied, and may raise to give the work up.
    """

    def __init__(
        self,
        store: Store,
        engine: Engine,
        start: Checkpoint | None,
        before_batch: Callable[[], None] = lambda: None,
    ) -> None:
        self._store, self._engine, self._start, self._before_batch = store, engine, start, before_batch
        self._position = 0
        if start is not None:
            for batch in checkpoint_batches(store, start):
                before_batch()
                engine.feed(batch)
            engine.seal(start.sealed)
            self._position = start.state.events

    def move_to(self, ts: int) -> None:
        for _ in self._advance(ts):
            pass

    def replay(
        self, rules: Mapping[str, Rule], until: int | None = None
    ) -> Iterator[list[Violation] | RuleChange]:
        """Do again all that the store's writer did, for those of its rules that are given by their texts.

        Yields each batch's changes, and each rule change once it is made. It stops at `until`, if that is
        given, which is no later than the store's sealed time.
        """
        store, engine, state = self._store, self._engine, self._store.state
        if self._start is not None:
            saved = store.checkpoints.rule_states(self._start)
            states = {rules[text].name: saved[text] for text in saved if text in rules}
            engine.add_rules([rules[text] for text in saved if text in rules], states=states)
        for change in store.journal(self._start.state.rule_changes if self._start else 0):
            if until is not None and change.sealed is not None and change.sealed > until:
                break
            yield from self._advance(change.sealed)
            engine.remove_rules([name for name in engine.counts() if name in change.removed])
            added = {name: each for name, each in change.added.items() if each.text in rules}
            states = {name: each.state for name, each in added.items() if each.state is not None}
            engine.add_rules([rules[each.text] for each in added.values()], states=states, as_new=True)
            yield change
        yield from self._advance(state.sealed if until is None else until)
        if until is None:
            yield from self._feed(None)  # What there is of a time that is not yet sealed.

    def _advance(self, ts: int | None) -> Iterator[list[Violation]]:
        if ts is not None:
            yield from self._feed(ts)
            yield self._engine.seal(ts)

    def _feed(self, until: int | None) -> Iterator[list[Violation]]:
        for batch in self._store.batches(start=self._position, until=until):
            self._position += len(batch)
            self._before_batch()
            yield self._engine.feed(batch)
