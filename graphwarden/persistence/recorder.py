"""Feeds the engine, and commits each batch with its results to the store."""

import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

from graphwarden.history.cursor import ReplayCursor
from graphwarden.history.lookback import lacks_history, partial_note, whole_from
from graphwarden.history.mining_state import is_marked
from graphwarden.history.rules import note_functions, stored_rules
from graphwarden.persistence.backfill import backfill
from graphwarden.persistence.background import Background
from graphwarden.persistence.checkpoint_policy import CheckpointPolicy, StorageSettings
from graphwarden.persistence.checkpointer import Checkpointer
from graphwarden.persistence.preparation import Preparation
from graphwarden.persistence.results import (
    difference,
    encoder,
    marked_if_idle,
    open_lines,
    stored_open,
    tallies_after,
)
from monitor.engine.activity import COMMON_ACTIVITY, Activity
from monitor.engine.engine import MOST_ROWS, Engine, Suspension
from monitor.engine.violation import Violation
from monitor.expressions.values import NO_FUNCTIONS, Functions
from monitor.language.annotations import judged_part
from monitor.language.model import Rule
from monitor.language.printer import rule_text
from snapshots.events.batch import EventBatch
from snapshots.events.times import format_time
from snapshots.graph.last_changes import LastChanges
from snapshots.native.contents import bytes_in
from snapshots.store.records import AddedRule, Commit, Intake, Results, RuleChange, Suspended
from snapshots.store.segments import encode_segment
from snapshots.store.store import Store

log = logging.getLogger(__name__)

LARGE_GRAPH = 20_000
_EVENTS_WORTH_A_THREAD = 4096


class Recorder:
    """Call `restore`, then `change_rules`, then the rest. What they return is already on disk.

    After an error the engine may be ahead of the store: close the recorder. `after_batch` is called during
    long work, and may raise to give it up. If `has_room` allows a copy of a large graph, long work is done
    in the background.
    """

    def __init__(
        self,
        store: Store,
        *,
        storage: StorageSettings | None = None,
        threads: int | None = None,
        most_rows: int | None = None,
        after_batch: Callable[[], None] = lambda: None,
        activity: Activity = COMMON_ACTIVITY,
        has_room: Callable[[int], bool] = lambda _bytes: False,
    ) -> None:
        self.store, self._activity = store, activity
        self._threads, self._most_rows, self._after_batch = threads, most_rows or MOST_ROWS, after_batch
        self._policy = CheckpointPolicy(store, storage or StorageSettings())
        self._functions = dict(NO_FUNCTIONS)  # The engine sees what is added to it.
        self._drifted: set[str] = set()  # Rules that a restore has left with other results than the stored.
        self._encoder = ThreadPoolExecutor(1, "graphwarden-segments")  # Applying a batch leaves a core free.
        self.engine = self._new_engine(report=True)
        self.last_changes = LastChanges(self.engine.graph)
        self._background, self._has_room = Background(activity), has_room
        self._checkpointer = Checkpointer(
            store, self.engine, self.last_changes, self._policy, self._background
        )
        self.preparation: Preparation | None = None

    def close(self) -> None:
        """Close the engine. The store is its opener's to close."""
        self.cancel_preparation()
        self._checkpointer.close()
        self._background.close()
        self._encoder.shutdown()
        self.engine.close()

    def restore(self, rules: Sequence[Rule], functions: Functions = NO_FUNCTIONS) -> None:
        """Bring the engine to where the store is, with those of `rules` that were running. Writes nothing."""
        store, checkpoint = self.store, self.store.checkpoints.latest
        self._functions.update(functions)
        known = self._as_stored(rules)
        running = {store.rules()[name]: known[name] for name in known.keys() - store.state.suspended.keys()}
        self.engine.report = False
        for _ in ReplayCursor(store, self.engine, checkpoint, self._after_batch).replay(running):
            pass
        self.engine.report = True
        self._drifted = self._find_drifted()

    def is_worth_preparing(self, rules: Sequence[Rule], *, retries: bool) -> bool:
        joining, _, _ = self._sort_out(rules, retries)
        reads_history = any(rule.needs_history for rule in joining)
        return bool(joining) and self.engine.is_settled and self._is_large(reads_history)

    def prepare_rules(self, rules: Sequence[Rule], functions: Functions, *, retries: bool) -> None:
        """Begin a `preparation`. Once it is level, `change_rules` with the same rules ends it."""
        self._functions.update(functions)
        joining, running, _ = self._sort_out(rules, retries)
        side = partial(self._new_engine, report=False, threads=1)
        self.preparation = Preparation(self.store, self.engine, joining, running, side, self._background)

    def cancel_preparation(self) -> None:
        if self.preparation:
            self.preparation.cancel()
            self.preparation = None

    def change_rules(
        self, rules: Sequence[Rule], functions: Functions = NO_FUNCTIONS, *, retries: bool = True
    ) -> list[Violation]:
        """Make these the rules from the sealed time on. With `retries`, suspended ones are tried again."""
        self._functions.update(functions)
        prepared, self.preparation = self.preparation, None
        note_functions(self.store, rules)
        stored, texts = self.store.rules(), {rule.name: rule_text(rule) for rule in rules}
        if stored == texts and self._running(texts) - self._drifted == texts.keys():
            assert prepared is None
            return []
        sealing = self._settle()
        joining, running, failures = self._sort_out(rules, retries, prepared.names if prepared else ())
        cold = [rule for rule in joining if not (prepared and rule.name in prepared.names)]
        states = self._states_for(cold, running, failures)
        self.engine.remove_rules(self.engine.counts().keys() - (self._running(texts) - self._drifted))
        found = self.engine.add_rules(
            [rule for rule in cold if rule.name not in failures], states=states, as_new=True
        )
        found += self.engine.admit(prepared.newcomers) if prepared and prepared.newcomers else []
        failures |= self.engine.suspensions()
        self.engine.remove_rules(failures)
        found = [each for each in found if each.rule not in failures]
        warm = (rule for rule in joining if rule not in cold and rule.name not in failures)
        states |= {rule.name: self.engine.rule_state(rule.name) for rule in warm if rule.needs_history}
        joined = [rule for rule in joining if rule.name not in failures]
        partial = {name: until for name, until in self.store.state.partial.items() if name in running}
        partial |= self._partial([rule for rule in joined if rule.name not in running])
        added = {rule.name: AddedRule(texts[rule.name], states.get(rule.name)) for rule in joined}
        self._drifted = set()
        return sealing + self._store_change(texts, added, found, failures, partial, self._as_stored(rules))

    def record(
        self,
        events: EventBatch | None,
        seal: int | None,
        intake: Intake | None = None,
        idle_after: int | None = None,
    ) -> list[Violation]:
        """Apply `events`, run the clock to `seal`, and store that with its results and `intake`.

        What opens after `idle_after` is marked as the idle clock's doing.
        """
        is_large = events is not None and len(events) >= _EVENTS_WORTH_A_THREAD
        encoding = self._encoder.submit(encode_segment, events) if events and is_large else None
        changes = self.engine.feed(events) if events else []
        if seal is not None:
            changes = changes + self.engine.seal(seal)
        if idle_after is not None:
            changes = [marked_if_idle(each, idle_after) for each in changes]
        state, sealed = self.store.state, self.engine.sealed
        suspended = {
            name: Suspended(each.ts, each.reason) for name, each in self.engine.suspensions().items()
        }
        partial = {
            name: until
            for name, until in state.partial.items()
            if until is None or sealed is None or sealed < until
        }
        results = self._results(changes, state.tallies, suspended | state.suspended, partial)
        segment = encoding.result() if encoding else None
        self.store.commit(Commit(events, sealed, results, intake or Intake(), segment=segment))
        return changes

    @property
    def is_checkpoint_due(self) -> bool:
        return self._policy.is_checkpoint_due(self.engine.node_count + self.engine.edge_count)

    def maintain(self, first_needed_change: int | None = None) -> None:
        """Take a checkpoint if one is due, and drop the history that is past retention and not needed."""
        if self._checkpointer.is_busy() or self.preparation:  # Either may be reading what would be dropped.
            return
        if self.engine.is_settled and self.is_checkpoint_due:
            if self._is_large():
                self._checkpointer.begin()
                return
            self._checkpointer.take(self._after_batch)
        needed = self.store.state.changes if first_needed_change is None else first_needed_change
        self._policy.apply_retention(needed)

    def checkpoint_before_stop(self) -> None:
        """Before a clean stop: spare the next start a long replay."""
        self.cancel_preparation()
        self._checkpointer.is_busy(waits=True)
        elements = self.engine.node_count + self.engine.edge_count
        if self.engine.is_settled and self._policy.is_last_checkpoint_due(elements):
            self._checkpointer.take(lambda: None)

    def _new_engine(self, *, report: bool, threads: int | None = None) -> Engine:
        return Engine(
            [],
            threads=threads or self._threads,
            report=report,
            functions=self._functions,
            most_rows=self._most_rows,
            activity=self._activity,
        )

    def _running(self, texts: Mapping[str, str]) -> set[str]:
        """Those of these rules that the engine already judges."""
        unchanged = {name for name, _ in texts.items() & self.store.rules().items()}
        return (unchanged & self.engine.counts().keys()) - self.engine.suspensions().keys()

    def _as_stored(self, rules: Sequence[Rule]) -> dict[str, Rule]:
        """Those that judge as their stored namesakes do, each with the stored description and annotations."""
        stored = stored_rules(self.store)
        return {
            rule.name: replace(rule, description=old.description, annotations=old.annotations)
            for rule in rules
            if (old := stored.get(rule.name)) and rule_text(judged_part(old)) == rule_text(judged_part(rule))
        }

    def _settle(self) -> list[Violation]:
        """Seal the newest time, which a replay that was cut short may have left open."""
        if self.engine.is_settled or (newest := self.store.state.newest) is None:
            return []
        log.warning("the rules have changed, so no more events of %s can be added", format_time(newest))
        return self.record(None, newest)

    def _find_drifted(self) -> set[str]:
        """The rules whose stored results differ from the engine's, as after a user's function changed."""
        tallies = self.store.state.tallies
        drifted = {
            name
            for name, counts in self.engine.counts().items()
            if (counts.open, counts.pending) != (tallies[name].open, tallies[name].pending)
        }
        if self._functions:
            found = {(each.rule, each.id) for each in self.engine.open_violations()}
            shown = {(each.rule, each.id) for each in stored_open(self.store)}
            drifted |= {name for name, _ in found ^ shown if name in self.engine.counts()}
        for name in sorted(drifted):
            log.warning("rule %s now finds other violations than the stored ones, which are corrected", name)
        return drifted

    def _sort_out(
        self, rules: Sequence[Rule], retries: bool, prepared: Collection[str] = ()
    ) -> tuple[list[Rule], set[str], dict[str, Suspension]]:
        """The rules that must join the engine, those whose state is there, and those that stay suspended."""
        stored, texts = self.store.rules(), {rule.name: rule_text(rule) for rule in rules}
        left = {
            name: Suspension(each.ts, each.reason)
            for name, each in self.store.state.suspended.items()
            if not retries and name not in prepared and stored[name] == texts.get(name)
        }
        staying = (self._running(texts) - self._drifted) | left.keys()
        running = self._running({name: stored[name] for name in self._as_stored(rules)})
        return [rule for rule in rules if rule.name not in staying], running, left

    def _states_for(
        self, rules: Sequence[Rule], running: Collection[str], failures: dict[str, Suspension]
    ) -> dict[str, bytes]:
        """What these rules' windows hold. Those that fail on the way are added to `failures`."""
        if (now := self.store.state.sealed) is None:
            return {}
        states = {rule.name: self.engine.rule_state(rule.name) for rule in rules if rule.name in running}
        if empty := [rule for rule in rules if rule.needs_history and rule.name not in running]:
            with self._new_engine(report=False) as side:
                states |= backfill(self.store, empty, side, now, self._after_batch)
                failures |= side.suspensions()
        return states

    def _is_large(self, reads_history: bool = False) -> bool:
        """Whether work on the whole graph would be felt as a pause, and there is room to do it aside."""
        size = self.store.state.events if reads_history else self.engine.node_count + self.engine.edge_count
        return size >= LARGE_GRAPH and self._has_room(bytes_in(self.engine.graph.data))

    def _store_change(
        self,
        texts: dict[str, str],
        added: dict[str, AddedRule],
        found: list[Violation],
        failures: Mapping[str, Suspension],
        partial: dict[str, int | None],
        alike: Collection[str],
    ) -> list[Violation]:
        state, stored = self.store.state, self.store.rules()
        removed = sorted(name for name in stored if name not in texts or name in added or name in failures)
        # A rule that fails again goes on showing what was open when it first did, and why it did.
        repeated = {name for name in failures if name in alike}
        since = 0 if state.sealed is None else state.sealed + 1
        suspended = {name: Suspended(since, failure.reason) for name, failure in failures.items()}
        suspended |= {name: first for name, first in state.suspended.items() if name in repeated}
        if not added and (texts, suspended) == (stored, state.suspended):
            return []
        shown = (each for name in removed if name not in repeated for each in stored_open(self.store, name))
        mined = {name for name, rule in stored_rules(self.store).items() if is_marked(rule)}
        changes, adopted = ([], []) if state.sealed is None else difference(shown, found, state.sealed, mined)
        entry = RuleChange(state.sealed, state.changes, len(changes), state.suspended, removed, added)
        results = self._results(changes, texts, suspended, partial)
        results = replace(
            results, open={**results.open, **{(e.rule, e.id): encoder.encode(e) for e in adopted}}
        )
        self.store.commit(Commit(results=results, rules=texts, rule_change=entry))
        return changes

    def _partial(self, rules: Sequence[Rule]) -> dict[str, int | None]:
        now = self.store.state.sealed
        lacking = [rule for rule in rules if now is not None and lacks_history(self.store, rule, now)]
        partial = {rule.name: whole_from(self.store, rule) for rule in lacking}
        for name, until in partial.items():
            log.warning("%s", partial_note(name, until))
        return partial

    def _results(
        self,
        changes: list[Violation],
        names: Collection[str],
        suspended: dict[str, Suspended],
        partial: dict[str, int | None],
    ) -> Results:
        counts = self.engine.counts()
        judged = {name: None if name in suspended else counts.get(name) for name in names}
        tallies = tallies_after(self.store.state.tallies, changes, judged)
        lines = encoder.encode_lines(changes)
        return Results(lines, len(changes), open_lines(changes), tallies, suspended, partial)
