"""A change of rules whose new and edited ones are filled and checked in the background."""

from collections.abc import Callable, Collection, Sequence

from graphwarden.persistence.backfill import backfill
from graphwarden.persistence.background import Background
from monitor.engine.engine import Engine, Suspension
from monitor.engine.newcomers import Newcomers
from monitor.language.model import Rule
from snapshots.graph.graph import Room
from snapshots.store.store import Store

_LEVEL_WORDS = 100_000  # The engine's own thread works off a smaller backlog, in a few milliseconds.
_MOST_ROUNDS = 10  # A rule that has not caught up by then never will, and its budget decides.


class Preparation:
    """Call `is_level` between batches. Then give it to `Recorder.change_rules`, or else `cancel` it."""

    def __init__(
        self,
        store: Store,
        engine: Engine,
        joining: Sequence[Rule],
        running: Collection[str],
        new_engine: Callable[[], Engine],
        background: Background,
    ) -> None:
        """The `running` rules have their states in the engine, and need no backfill."""
        self._store, self._engine, self._joining, self._running = store, engine, joining, running
        self._new_engine, self._background, self._rounds = new_engine, background, 0
        self.names = {rule.name for rule in joining}
        self.newcomers: Newcomers | None = None
        self._room = Room(engine.graph, is_searched=True)
        self._job = background.submit(self._room.touch)

    def _invite(self) -> None:
        store, engine, joining, background = self._store, self._engine, self._joining, self._background
        # One of them may have been suspended since, and then has no state.
        intact = (self.names & {*self._running}) - store.state.suspended.keys()
        savers, now = {name: engine.rule_saver(name) for name in intact}, engine.sealed or 0
        newcomers = self.newcomers = engine.invite(joining, self._room)
        del self._room

        def prepare() -> None:
            states, failures = {name: save() for name, save in savers.items()}, dict[str, Suspension]()
            if empty := [rule for rule in joining if rule.needs_history and rule.name not in savers]:
                with self._new_engine() as side:
                    states |= backfill(store, empty, side, now, background.check_cancelled)
                    failures = side.suspensions()
            for runner in (each for each in newcomers.runners if each.name in failures):
                runner.suspend(failures[runner.name])
            newcomers.check(states)

        self._job = background.submit(prepare)

    def is_level(self) -> bool:
        if not (self._job.done() and self._engine.is_settled):
            return False
        self._job.result()
        if self.newcomers is None:
            self._invite()
            return False
        if self.newcomers.backlog_words <= _LEVEL_WORDS or self._rounds == _MOST_ROUNDS:
            self._background.trim()
            return True
        self._rounds += 1
        self._job = self._background.submit(self.newcomers.catch_up(self._engine.sealed or 0))
        return False

    def cancel(self) -> None:
        self._background.cancel(self._job)
        if self.newcomers:
            self._engine.dismiss(self.newcomers)
