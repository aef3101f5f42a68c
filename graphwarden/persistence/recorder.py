"""Feeds the engine, and commits each batch with its results to the store."""

import logging
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from graphwarden.history.cursor import ReplayCursor
from graphwarden.history.lookback import lacks_history, partial_note, whole_from
from graphwarden.history.mining_state import is_marked
from graphwarden.history.rules import note_functions, stored_rules
from graphwarden.persistence.backfill import backfill
from graphwarden.persistence.checkpoint_policy import CheckpointPolicy, StorageSettings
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
from snapshots.native.heap import trim_heap
from snapshots.store.records import AddedRule, Commit, Intake, Results, RuleChange, Suspended
from snapshots.store.segments import encode_segment
from snapshots.store.store import Store

log = logging.getLogger(__name__)

_EVENTS_WORTH_A_THREAD = 4096


class Recorder:
    """Call `restore`, then `change_rules`, then the rest. What they return is already on disk.

    After an error the engine may be ahead of the store: close the recorder. `after_batch` is called during
    long work, and may raise to give it up.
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
    ) -> None:
        self.store, self._activity = store, activity
        self._threads, self._most_rows, self._after_batch = threads, most_rows or MOST_ROWS, after_batch
        self._policy = CheckpointPolicy(store, storage or StorageSettings())
        self._functions = dict(NO_FUNCTIONS)  # The engine sees what is added to it.
        self._drifted: set[str] = set()  # Rules that a restore has left with other results than the stored.
        self._encoder = ThreadPoolExecutor(1, "graphwarden-segments")  # Applying a batch leaves a core free.
        self.engine = self._new_engine(report=True)
        self.last_changes = LastChanges(self.engine.graph)

    def close(self) -> None:
        """Close the engine. The store is its opener's to close."""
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

    def change_rules(
        self, rules: Sequence[Rule], functions: Functions = NO_FUNCTIONS, *, retries: bool = True
    ) -> list[Violation]:
        """Make these the rules from the sealed time on. With `retries`, suspended ones are tried again."""
        self._functions.update(functions)
        note_functions(self.store, rules)
        stored, texts = self.store.rules(), {rule.name: rule_text(rule) for rule in rules}
        if stored == texts and self._running(texts) - self._drifted == texts.keys():
            return []
        sealing = self._settle()
        staying = self._running(texts) - self._drifted
        alike = self._as_stored(rules)
        running = self._running({name: stored[name] for name in alike})
        left = {
            name: Suspension(each.ts, each.reason)
            for name, each in self.store.state.suspended.items()
            if not retries and stored[name] == texts.get(name)
        }
        joining = [rule for rule in rules if rule.name not in staying and rule.name not in left]
        states, failures = self._states_for(joining, running)
        failures |= left
        self.engine.remove_rules(self.engine.counts().keys() - staying)
        found = self._adopt([rule for rule in joining if rule.name not in failures], states, failures)
        joined = [rule for rule in joining if rule.name not in failures]
        partial = {name: until for name, until in self.store.state.partial.items() if name in running}
        partial |= self._partial([rule for rule in joined if rule.name not in running])
        added = {rule.name: AddedRule(texts[rule.name], states.get(rule.name)) for rule in joined}
        self._drifted = set()
        return sealing + self._store_change(texts, added, found, failures, partial, alike)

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
        if self.engine.is_settled and self.is_checkpoint_due:
            self._checkpoint(self._after_batch)
        needed = self.store.state.changes if first_needed_change is None else first_needed_change
        self._policy.apply_retention(needed)

    def checkpoint_before_stop(self) -> None:
        """Before a clean stop: spare the next start a long replay."""
        elements = self.engine.node_count + self.engine.edge_count
        if self.engine.is_settled and self._policy.is_last_checkpoint_due(elements):
            self._checkpoint(lambda: None)

    def _checkpoint(self, after_batch: Callable[[], None]) -> None:
        store, texts = self.store, self.store.rules()
        running = sorted(self.engine.counts().keys() - store.state.suspended.keys())

        def parts() -> Iterator[EventBatch]:
            for batch in self.engine.export_graph():
                after_batch()
                yield batch

        store.checkpoints.add(
            store.state,
            parts(),
            self.last_changes.deletions(),
            {texts[name]: self.engine.rule_state(name) for name in running},
            replacing=self._policy.superseded(),
        )
        self.last_changes.forget_deletions()
        self._policy.note_checkpoint()
        trim_heap()

    def _new_engine(self, *, report: bool) -> Engine:
        return Engine(
            [],
            threads=self._threads,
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

    def _states_for(
        self, rules: Sequence[Rule], running: Collection[str]
    ) -> tuple[dict[str, bytes], dict[str, Suspension]]:
        """What these rules' windows hold, and the rules that failed on the way."""
        if self.store.state.sealed is None:
            return {}, {}
        states = {rule.name: self.engine.rule_state(rule.name) for rule in rules if rule.name in running}
        if not (empty := [rule for rule in rules if rule.needs_history and rule.name not in running]):
            return states, {}
        with self._new_engine(report=False) as side:
            return states | backfill(self.store, empty, side, self._after_batch), side.suspensions()

    def _adopt(
        self, rules: Sequence[Rule], states: Mapping[str, bytes], failures: dict[str, Suspension]
    ) -> list[Violation]:
        """Returns what is open under these rules. Those that fail are added to `failures`, and left out."""
        found = self.engine.add_rules(rules, states=states, as_new=True)
        failed = self.engine.suspensions()
        self.engine.remove_rules(list(failed))
        failures |= failed
        return [each for each in found if each.rule not in failed]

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
