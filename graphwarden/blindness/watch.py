"""Keeps the report on blindness up to date, between the worker's steps and in a small share of its time."""

import logging
import time
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import msgspec

from graphwarden.blindness.data import DataCauses
from graphwarden.blindness.delay import DelayMeter
from graphwarden.blindness.model import Cause
from graphwarden.blindness.report import Report
from graphwarden.blindness.sources import clock_causes, sentence, source_causes, source_notes
from ingest.cdc.health import SourceHealth
from ingest.mapping.model import MappedTable
from ingest.sequencer import Sequencer
from ingest.stream.settings import Ordering
from ingest.stream.source import CONNECTING, Poll
from monitor.audit.auditor import Auditor, AuditState
from monitor.language.model import Rule
from snapshots.events.times import format_time
from snapshots.store.records import Commit, Intake
from snapshots.store.store import Store

log = logging.getLogger(__name__)

_NOTE = b"B"
_REVIEW_EVERY_MS = 500
_SCAN_EVERY_MS = 2_000
_REST_PER_WORK = 40  # So that looking for blindness takes at most a fortieth of the time.
_CHANGES_FOLLOWED_PER_MS = 2
_LOSES_EVENTS = ("unreadable", "needs_snapshot", "schema_drift")  # Time goes on, but not for these rules.


class _Stored(msgspec.Struct):
    audit: AuditState = msgspec.field(default_factory=AuditState)
    held: dict[str, int | None] = {}  # By rule, the sealed time at which it began to miss events.


def starting(cause: str) -> Cause:
    return Cause("starting", f"The daemon is {cause}.", "Wait.")


class Watch:
    """Attach its `auditor` to the restored engine. Then call `note_step` after each step."""

    def __init__(self, store: Store, ordering: Ordering, max_delay_ms: int) -> None:
        self._store, self._ordering, self._meter = store, ordering, DelayMeter()
        self._written = store.note(_NOTE) or msgspec.json.encode(_Stored())
        self._stored = msgspec.json.decode(self._written, type=_Stored)
        self.auditor = Auditor([], saved=self._stored.audit)
        self.report = Report(
            causes=[starting(CONNECTING)],
            judged_until=self._judged_until(),
            max_delay_ms=max_delay_ms,
            lateness_ms=ordering.lateness_ms,
        )
        self._rules: Sequence[Rule] = ()
        self._tables: Sequence[MappedTable] = ()
        self._health, self._found = SourceHealth(), list[Cause]()
        self._reviewed_ms: int | None = None
        self._phase = True, False
        self._due_ms = self._scan_due_ms = 0
        self._unscanned: deque[str] = deque()
        self._scanned_events = -1

    def watch(self, rules: Sequence[Rule], tables: Sequence[MappedTable]) -> None:
        """`rules` are the user's. Candidates come from the data, so it cannot lack what they name."""
        self._rules, self._tables, self._reviewed_ms = rules, tables, None
        self._unscanned, self._scanned_events = deque(), -1
        self.auditor.watch(rules)

    def note_step(
        self,
        poll: Poll,
        sequencer: Sequencer,
        wall_ms: int,
        bad_files: Collection[str],
        *,
        joining: Collection[str],
        is_out_of_memory: bool,
    ) -> None:
        state, now_ms = self._store.state, poll.confirmed_ms
        self._meter.note_step(poll, sequencer.newest, state.sealed, has_due_events=sequencer.has_due_events)
        # Between two phases no count may be green for want of a review.
        phase = self._meter.delay.judged_ms is None, self._is_filling(sequencer)
        if self._reviewed_ms is None or now_ms >= self._due_ms or phase != self._phase:
            self._phase = phase
            self._review(sequencer, now_ms, wall_ms)
        causes = [*self._own_causes(poll.problem, sequencer, bad_files, is_out_of_memory), *self._found]
        if unready := sorted(rule.name for rule in self._rules if rule.name in joining):
            message = (
                f"The first check of {', '.join(unready)} is running. Any older version is still in force."
            )
            causes.append(Cause("stale_rules", message, "Wait.", frozenset(unready)))
        self.report = replace(
            self.report,
            causes=causes,
            judged_until=self._judged_until(),
            delay=self._meter.delay,
            stepped_ms=now_ms,
            is_halted=bool(poll.problem or self._health.faults.silences)
            or sequencer.snapshot_rows is not None,
            activity=Report.activity,
            overdue_at=self._overdue_at(),
        )

    def _judged_until(self) -> dict[str, int | None]:
        state = self._store.state
        suspended = {name: each.ts - 1 for name, each in state.suspended.items()}
        return dict.fromkeys(state.tallies, state.sealed) | self._stored.held | suspended

    def _own_causes(
        self, problem: str | None, sequencer: Sequencer, bad_files: Collection[str], is_out_of_memory: bool
    ) -> Iterator[Cause]:
        if problem == CONNECTING:
            yield starting(problem)
        elif is_out_of_memory:
            advice = "Restart it with more memory. The records wait in Kafka."
            yield Cause("out_of_memory", sentence(f"nothing is read, since {problem}"), advice)
        elif problem is not None:
            advice = "The manual's table of reasons for not being ready says what to do."
            yield Cause("disconnected", sentence(f"the source cannot be read: {problem}"), advice)
        elif (rows := sequencer.snapshot_rows) is not None:
            yield starting(f"loading a database's snapshot, with {rows:,} rows so far")
        elif self._meter.delay.judged_ms is not None and self._is_filling(sequencer):
            yield starting("waiting to judge its first events")
        for name, since in sorted(self._store.state.suspended.items()):
            message = sentence(f"the rule is suspended from {format_time(since.ts)} on: {since.reason}")
            yield Cause("suspended", message, "Mend the cause, and send SIGHUP.", frozenset([name]))
        for name in sorted({"rules", "mapping"}.intersection(bad_files)):
            message = f"The {name} file is empty or has an error, so an older version is in force."
            yield Cause("stale_rules", message, "The log has the place and the cause.")
        if not self._rules:
            yield Cause("no_rules", "There is no rule to check.", "Give the daemon rules.")

    def _is_filling(self, sequencer: Sequencer) -> bool:
        """Whether the first events are read, and not yet judged."""
        return sequencer.snapshot_rows is not None or (
            sequencer.waiting_events > 0 and not self._store.state.events
        )

    def _overdue_at(self) -> int | None:
        """Heartbeats show that a stream is live, so its time should keep up with the wall clock."""
        limit_ms, sealed = self._health.heartbeat_limit_ms, self._store.state.sealed
        if limit_ms is None or sealed is None or not self._ordering.runs_when_idle:
            return None
        return sealed + limit_ms + 2 * self._ordering.lateness_ms + self.report.max_delay_ms

    def _review(self, sequencer: Sequencer, now_ms: int, wall_ms: int) -> None:
        started_s = time.thread_time()
        self.auditor.allow(_CHANGES_FOLLOWED_PER_MS * max(now_ms - (self._reviewed_ms or now_ms), 0))
        self._scan(now_ms, started_s)
        self._health = health = sequencer.health()
        data = DataCauses(self.auditor, self._rules, health, self._tables)
        found = [
            *source_causes(health, data.readers),
            *clock_causes(health, wall_ms + self.report.max_delay_ms),
        ]
        if self._meter.delay.judged_ms is not None and not self._is_filling(sequencer):
            found += data.causes()  # Before that, a name may only be yet to come.
        self._found = [each for each in found if each.rules != frozenset()]
        notes = [
            *(f"{each.message} No rule reads it." for each in found if each.rules == frozenset()),
            *data.notes(),
            *source_notes(health),
        ]
        self.report = replace(self.report, notes=notes, bindings=self.auditor.bindings)
        self._save(self.auditor.state(data.findings))
        self._reviewed_ms = now_ms
        self._due_ms = now_ms + max(
            _REVIEW_EVERY_MS, round(1000 * _REST_PER_WORK * (time.thread_time() - started_s))
        )

    def _scan(self, now_ms: int, started_s: float) -> None:
        """Rule by rule, for as long as the shortest rest allows, and only if the graph has changed."""
        events = self._store.state.events
        if not self._unscanned and events != self._scanned_events and now_ms >= self._scan_due_ms:
            self._unscanned += (rule.name for rule in self._rules)
            self._scanned_events, self._scan_due_ms = events, now_ms + _SCAN_EVERY_MS
        while self._unscanned and 1000 * _REST_PER_WORK * (time.thread_time() - started_s) < _REVIEW_EVERY_MS:
            self.auditor.scan(self._unscanned.popleft())

    def _save(self, audit: AuditState) -> None:
        losing = [each for each in self._found if each.reason in _LOSES_EVENTS]
        names = [rule.name for rule in self._rules if any(each.blinds(rule.name) for each in losing)]
        held = {
            name: self._stored.held.get(name, self.report.judged_until.get(name, self._store.state.sealed))
            for name in names
        }
        self._stored = _Stored(audit, held)
        if (encoded := msgspec.json.encode(self._stored)) != self._written:
            self._store.commit(Commit(intake=Intake(notes={_NOTE: encoded})))
            self._written = encoded
