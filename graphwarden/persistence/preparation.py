"""A change of rules whose new and edited ones are filled and checked in the background."""

from collections.abc import Callable, Mapping, Sequence

from graphwarden.persistence.backfill import backfill
from graphwarden.persistence.background import Background
from monitor.engine.engine import Engine, Suspension
from monitor.language.model import Rule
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
        savers: Mapping[str, Callable[[], bytes]],
        new_engine: Callable[[], Engine],
        background: Background,
    ) -> None:
        """`savers` give the states of the rules that need no backfill."""
        self._engine, self._background, self._rounds = engine, background, 0
        self.names, self.newcomers, now = (
            {rule.name for rule in joining},
            engine.invite(joining),
            engine.sealed or 0,
        )

        def prepare() -> None:
            states, failures = {name: save() for name, save in savers.items()}, dict[str, Suspension]()
            if empty := [rule for rule in joining if rule.needs_history and rule.name not in savers]:
                with new_engine() as side:
                    states |= backfill(store, empty, side, now, background.check_cancelled)
                    failures = side.suspensions()
            for runner in (each for each in self.newcomers.runners if each.name in failures):
                runner.suspend(failures[runner.name])
            self.newcomers.check(states)

        self._job = background.submit(prepare)

    def is_level(self) -> bool:
        if not (self._job.done() and self._engine.is_settled):
            return False
        self._job.result()
        if self.newcomers.backlog_words <= _LEVEL_WORDS or self._rounds == _MOST_ROUNDS:
            self._background.trim()
            return True
        self._rounds += 1
        self._job = self._background.submit(self.newcomers.catch_up(self._engine.sealed or 0))
        return False

    def cancel(self) -> None:
        self._background.cancel(self._job)
        self._engine.dismiss(self.newcomers)
