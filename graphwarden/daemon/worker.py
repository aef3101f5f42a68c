"""The daemon's main loop: poll, order, judge, store and send to the output topic."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from graphwarden.api.functions import functions_of
from graphwarden.blindness.watch import Watch, starting
from graphwarden.console.present.lease import EngineLease
from graphwarden.daemon.latencies import Latencies
from graphwarden.daemon.memory import container_limit
from graphwarden.daemon.memory_guard import MemoryGuard
from graphwarden.daemon.mining.scheduler import MiningScheduler
from graphwarden.daemon.outbox import Outbox
from graphwarden.daemon.recent import NeededLateness, RecentFailures
from graphwarden.daemon.settings import DaemonSettings
from graphwarden.daemon.status import DaemonStatus
from graphwarden.daemon.status_log import StatusLog
from graphwarden.daemon.waived import Waived
from graphwarden.daemon.watchdog import Watchdog
from graphwarden.daemon.watched_file import Watched, WatchedFile
from graphwarden.history.mining_state import is_marked
from graphwarden.history.rules import stored_rules
from graphwarden.persistence.checkpoint_policy import StorageSettings
from graphwarden.persistence.recorder import Recorder
from ingest.cdc.pipeline import is_loading_snapshot
from ingest.cdc.prepared_source import PreparedSource
from ingest.mapping.model import TableMapping
from ingest.sequencer import Sequencer
from ingest.stream.source import CONNECTING, Poll, Source
from monitor.engine.activity import Activity
from monitor.engine.violation import Violation
from monitor.engine.waivers.mismatches import mismatches
from monitor.engine.waivers.waivers import Waivers, wall_time
from monitor.expressions.values import NO_FUNCTIONS, Functions
from monitor.language.model import Rule
from monitor.language.printer import rule_text
from snapshots.graph.lookup import Lookup
from snapshots.store.store import Store

log = logging.getLogger(__name__)

_POLL_S = 0.1
_SENDING_POLL_S = 0.02
_DRAINING_S = 10
_LOADING = "loading a database's snapshot"


class Worker:
    """For one thread. `status` is replaced whole, so other threads may read it."""

    _sequencer: Sequencer

    def __init__(
        self,
        store: Store,
        source: Source,
        settings: DaemonSettings,
        rules: Watched[Sequence[Rule]],
        waivers: Watched[Waivers],
        *,
        mapping: Watched[TableMapping | None] | None = None,
        outbox: Outbox | None = None,
        functions: Functions = NO_FUNCTIONS,
        after_batch: Callable[[], None] = lambda: None,
    ) -> None:
        self._store, self._source, self._settings, self._outbox = store, source, settings, outbox
        self._rules, self._waivers, self._given_functions = rules, waivers, functions
        self._mapping = mapping or Watched[TableMapping | None](settings.read_options.mapping)
        files: dict[str, Watched[Any]] = {"rules": rules, "waivers": waivers, "mapping": self._mapping}
        self._files = {name: file for name, file in files.items() if isinstance(file, WatchedFile)}
        self._watch = Watch(store, settings.ordering, settings.max_delay_ms)
        self._failures, self._needed_lateness = RecentFailures(store), NeededLateness()
        activity = Activity()
        self._recorder = Recorder(
            store,
            storage=StorageSettings(
                checkpoint_events=settings.checkpoint_events, retention_ms=settings.retention_ms
            ),
            threads=settings.threads,
            most_rows=settings.most_rows,
            after_batch=after_batch,
            activity=activity,
            has_room=lambda byte_count: self._memory.has_room(byte_count),
        )
        self._status_log, self._latencies = StatusLog(), Latencies()
        self.lease = EngineLease()
        self._delay_ms: int | None = None
        self._miner = MiningScheduler(store, settings.mining)
        self._memory = MemoryGuard(settings.max_memory or container_limit(), self._miner)
        self.watchdog = Watchdog(activity, settings.rule_budget_ms, self._memory, self._outdated_rules)
        self._prepared: list[Rule] = []  # The rules that the recorder's preparation is for.
        self._is_reload_deferred = self._is_retrying = False
        self._judged = [*stored_rules(store).values()]  # A change of rules may be deferred.
        self._waived = Waived(store, waivers.value, wall_time())
        latest = store.checkpoints.latest
        self._to_replay = store.state.events - (latest.state.events if latest else 0)
        restoring = f"restoring the store, with {self._to_replay:,} events to replay"
        self.status = DaemonStatus(
            unready=restoring,
            report=replace(self._watch.report, causes=[starting(restoring)]),
            failed_recently=self._failures.rules(wall_time()),
            state=store.state,
            rules=self._judged,
            has_results=store.rules() == {rule.name: rule_text(rule) for rule in self._all_rules()},
            mining=self._miner.state,
            candidates=self._candidates(),
            waived=self._waived.counts(),
            waivers=waivers.value,
            waivers_as_of_ms=self._waived.as_of_ms,
        )

    def close(self) -> None:
        self.watchdog.close()
        self._miner.close()
        self._recorder.close()

    def warm_up(self) -> None:
        """Load or compile the kernels, so that the first record does not wait for them."""
        self._recorder.engine.warm_up()
        Sequencer.warm_up()
        self.watchdog.start()  # Only now, or a rule would be blamed for the compiler's time.

    def start(self) -> None:
        self._recorder.restore(self._all_rules(), self._functions())
        if count := self._store.state.events:
            log.info("restored %s at %d events, by replaying %d", self._store.path, count, self._to_replay)
        self._is_reload_deferred = is_loading_snapshot(self._store)
        if not self._is_reload_deferred:
            self._take_up(self._all_rules(), retries=True)
        self._sequencer = self._new_sequencer()
        self._warn_of_mismatches()
        self._recorder.engine.observe(self._watch.auditor)
        self._watch_rules()
        self._source = PreparedSource(self._source, lambda polled: self._sequencer.prepare(polled))
        self._source.start(dict(self._sequencer.positions))
        self._show(CONNECTING)

    def step(self, *, reloads: bool = False) -> list[Violation]:
        """Returns what events and time have changed under the user's rules, once it is on disk."""
        if self._sequencer.snapshot_rows is not None:
            self._is_reload_deferred |= reloads
        elif self._is_reload_deferred:
            self._is_reload_deferred = False
            self._reload_files(forced=True)
            self._change_rules()
        else:
            self._reload_files(forced=reloads)
            if preparation := self._recorder.preparation:  # New candidates would make it begin again.
                if preparation.is_level():
                    self._take_up(self._prepared, retries=False)
            elif self._miner.tick(self._rules.value, self._mapping.value):
                self._change_rules(retries=False)  # A slow rule would hold up the others after each run.
        sequencer, outbox = self._sequencer, self._outbox
        patience_s = _SENDING_POLL_S if outbox and outbox.lag and not outbox.problem else _POLL_S
        if self._memory.make_room(self._recorder.engine):
            self._recorder.record(None, None)
        with self.lease.lent(self._recorder.engine):
            poll = self._poll(0 if sequencer.has_due_events else patience_s)
        started_s = time.monotonic()
        step = sequencer.step(poll, wall_time())
        changes = self._recorder.record(step.events, step.seal, step.intake, step.idle_after) if step else []
        if step.events:
            self._latencies = self._latencies.with_one(time.monotonic() - started_s)
            self._delay_ms = wall_time() - int(step.events.own_ts[-1])
        self._note_changes(changes)
        self._needed_lateness.note(step.needed_lateness_ms, wall_time())
        self._watch.note_step(
            poll,
            sequencer,
            wall_time(),
            [name for name, file in self._files.items() if file.is_bad],
            joining=self._recorder.preparation.names if self._recorder.preparation else (),
            is_out_of_memory=self._memory.problem is not None,
        )
        if outbox:
            outbox.pump(is_caught_up=self._watch.report.delay.has_caught_up)
        loading = None if sequencer.snapshot_rows is None else _LOADING
        self._show(poll.problem or loading or (outbox.problem or outbox.rival if outbox else None))
        self._status_log.note(self.status, step.intake.dead_letters)
        blindness = self.status.report.blindness(
            poll.confirmed_ms, wall_time(), sum(self.status.lag.values())
        )
        self._status_log.note_blindness(blindness.causes)
        self._recorder.maintain(self._store.state.changes - (outbox.lag if outbox else 0))
        mined = self._miner.watched
        return [change for change in changes if change.rule not in mined] if mined else changes

    def drain(self) -> None:
        """Give the output topic what is stored, unless it is out of reach."""
        self.status = replace(self.status, unready="stopping")
        if (outbox := self._outbox) is None:
            return
        deadline_s = time.monotonic() + _DRAINING_S
        while outbox.lag and not outbox.problem and time.monotonic() < deadline_s:
            outbox.pump()
            time.sleep(_SENDING_POLL_S)
        if outbox.lag:
            log.warning("%d changes are left for the next start to send", outbox.lag)

    def checkpoint_before_stop(self) -> None:
        self._recorder.checkpoint_before_stop()

    def _poll(self, patience_s: float) -> Poll:
        if self._memory.problem is None:
            return self._source.poll(patience_s, self._sequencer.paused())
        time.sleep(_POLL_S)
        return Poll(problem=self._memory.problem)

    def _outdated_rules(self) -> set[str]:
        """For the watchdog's thread."""
        present, upcoming = self._rules.value, self._rules.upcoming()
        return set() if upcoming is present else {rule.name for rule in present if rule not in upcoming}

    def _new_sequencer(self) -> Sequencer:
        recorder, settings = self._recorder, self._settings
        graph = Lookup(recorder.engine.graph)
        options = replace(settings.read_options, mapping=self._mapping.value)
        return Sequencer(self._store, settings.ordering, recorder.last_changes, graph, options)

    def _watch_rules(self) -> None:
        self._watch.watch(self._rules.value, self._mapping.value.tables if self._mapping.value else ())

    def _note_changes(self, changes: Sequence[Violation]) -> None:
        if unwaived := self._waived.note(changes):
            tallies, waived = self._store.state.tallies, self._waived.counts()
            self._failures.note(
                unwaived, self._judged, lambda rule: tallies[rule].open - waived.get(rule, 0), wall_time()
            )

    def _all_rules(self) -> list[Rule]:
        return self._miner.beside(self._rules.value)

    def _candidates(self) -> frozenset[str]:
        """A rule in the user's file is the user's, whatever its annotations say."""
        return frozenset(rule.name for rule in self._judged if is_marked(rule)) - {
            rule.name for rule in self._rules.value
        }

    def _functions(self) -> Functions:
        return {**functions_of(self._rules.value), **self._given_functions}

    def _reload_files(self, *, forced: bool) -> None:
        before = self._mapping.value
        if has_new_mapping := self._mapping.refresh(forced=forced) and self._mapping.value != before:
            self._sequencer = self._new_sequencer()  # It goes on from the store, as after a restart.
        has_new_rules = self._rules.refresh(forced=forced)
        has_new_waivers = self._waivers.refresh(forced=forced)
        if has_new_waivers or self._waived.is_outdated(wall_time()):
            self._waived = Waived(self._store, self._waivers.value, wall_time())
            cause = "were read again" if has_new_waivers else "have reached an expiry"
            log.info("the waivers %s, and cover %d violations", cause, sum(self._waived.counts().values()))
        if has_new_rules:
            self._change_rules()
        if has_new_rules or has_new_mapping:
            self._watch_rules()
        if has_new_rules or has_new_waivers:
            self._warn_of_mismatches()
            self._show(self.status.unready)

    def _change_rules(self, *, retries: bool = True) -> None:
        """On a large graph, what is removed goes now, and the rest of the change once it is prepared."""
        recorder, rules = self._recorder, self._all_rules()
        retries |= recorder.preparation is not None and self._is_retrying
        recorder.cancel_preparation()
        if recorder.is_worth_preparing(rules, retries=retries):
            names = {rule.name for rule in rules}
            self._take_up([rule for rule in self._judged if rule.name in names], retries=False)
            recorder.prepare_rules(rules, self._functions(), retries=retries)
            self._prepared, self._is_retrying = rules, retries
        else:
            self._take_up(rules, retries=retries)

    def _take_up(self, rules: list[Rule], *, retries: bool) -> None:
        before = self._store.rules()
        self.status = replace(
            self.status, report=replace(self.status.report, activity="taking up a change of rules")
        )
        changes = self._recorder.change_rules(rules, self._functions(), retries=retries)
        self._judged = rules
        self._note_changes(changes)
        self._status_log.note_rules(before, self._store.rules(), changes)

    def _warn_of_mismatches(self) -> None:
        for warning in mismatches(self._waivers.value, self._all_rules()):
            log.warning("%s", warning)

    def _show(self, unready: str | None) -> None:
        self._waived.follow(self._recorder.engine)
        self.status = DaemonStatus(
            unready=unready,
            state=self._store.state,
            rules=self._judged,
            has_results=True,
            nodes=self._recorder.engine.node_count,
            edges=self._recorder.engine.edge_count,
            dormant_edges=self._recorder.engine.dormant_edge_count,
            costs_s=self._recorder.engine.costs(),
            latencies=self._latencies,
            delay_ms=self._delay_ms,
            waiting=self._sequencer.waiting_events,
            unfinished=self._sequencer.unfinished_transactions,
            lag=self._sequencer.lag(),
            output_lag=self._outbox.lag if self._outbox else None,
            bad_files={name: file.is_bad for name, file in self._files.items()},
            reloads={name: file.reloads for name, file in self._files.items()},
            report=self._watch.report,
            failed_recently=self._failures.rules(wall_time()),
            needed_lateness_ms=self._needed_lateness.ms,
            positions=dict(self._sequencer.positions),
            mining=self._miner.shown(self.status.mining),
            candidates=self._candidates(),
            waived=self._waived.counts(),
            waivers=self._waived.waivers,
            waivers_as_of_ms=self._waived.as_of_ms,
        )
