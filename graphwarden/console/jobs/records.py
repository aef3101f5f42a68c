"""The list by record. It weighs all open violations against one another, so it is made only on demand."""

import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait

import msgspec

from graphwarden.console.jobs.model import ListedRecord, ListedSuspect, Records, RecordsRequest
from graphwarden.console.jobs.process import JobRunner
from graphwarden.console.present.lease import EngineLease
from graphwarden.console.present.restored import stored_engine
from graphwarden.history.mining_state import candidates
from monitor.engine.engine import Engine
from monitor.engine.violation import Violation
from monitor.engine.waivers.waivers import Waivers
from monitor.explanation.explainer import Explainer
from monitor.explanation.graph_reader import GraphReader
from monitor.explanation.records import by_record
from snapshots.store.store import Store

RECORDS_LISTED = 2_500

_MOST_ON_THE_ENGINE = 5_000  # Open violations. More would hold up judging, so they get a process.
_ENGINE_PATIENCE_S, _PROCESS_LIMIT_S = 5, 900
_REST = 4  # Before the list is made again, as a multiple of the time that it took.


def stored_records(store: Store, request: RecordsRequest) -> Records:
    with stored_engine(store) as engine:
        return _records(store, engine, Waivers(request.waivers))


def _records(store: Store, engine: Engine, waivers: Waivers) -> Records:
    """Candidates and waived violations are evidence, but put no record on the list."""
    mined, violations = {each.name for each in candidates(store)}, list[Violation]()
    for dataflow in engine.dataflows().values():
        rows = dataflow.open_rows()
        violations += dataflow.violations_of(rows.words[rows.stands], engine.sealed or 0)
    listed, _ = waivers.split(each for each in violations if each.rule not in mined)
    records, graph = by_record(Explainer(engine, violations).own_suspects(listed)), GraphReader(engine.graph)
    worst = [
        ListedRecord(
            record.element,
            len(record.examples),
            [
                ListedSuspect(
                    key, key and graph.value(record.element, key), {r: record.examples[r].id for r in rules}
                )
                for key, rules in record.worst_first()
            ],
        )
        for record in records[:RECORDS_LISTED]
    ]
    unjudged = sorted(store.state.tallies.keys() - engine.dataflows().keys() - mined)
    return Records(engine.sealed, len(records), worst, unjudged if engine.sealed is not None else [])


class RecordsUpdater:
    """For any thread. Close its runner first, and then it."""

    def __init__(self, store: Store, lease: EngineLease, runner: JobRunner) -> None:
        self._store, self._lease, self._runner = store, lease, runner
        self._thread, self._lock = ThreadPoolExecutor(1, "graphwarden-records"), threading.Lock()
        self._update: Future[None] | None = None
        self._basis: object = None
        self._due_s = 0.0
        self._records: Records | None = None
        self.failure: str | None = None

    def close(self) -> None:
        self._thread.shutdown()

    def latest(self, waivers: Waivers, patience_s: float) -> tuple[Records | None, bool]:
        """The last list, if there is one, and whether the store has moved on since."""
        state = self._store.state
        basis = state.events, state.changes, state.rule_changes, waivers, waivers.next_expiry()
        with self._lock:
            is_idle = self._update is None or self._update.done()
            if is_idle and basis != self._basis and time.monotonic() >= self._due_s:
                self._update = self._thread.submit(self._make, waivers, basis)
            update = self._update
        if update is not None and update in wait([update], patience_s).done:
            update.result()
        return self._records, basis != self._basis

    def _make(self, waivers: Waivers, basis: object) -> None:
        started_s, records, self.failure = time.monotonic(), None, None
        if (
            sum(each.open + each.pending for each in self._store.state.tallies.values())
            <= _MOST_ON_THE_ENGINE
        ):
            with self._lease.borrowed(_ENGINE_PATIENCE_S) as engine:
                started_s = time.monotonic()
                records = _records(self._store, engine, waivers) if engine else None
        else:
            line, self.failure = self._runner.run(RecordsRequest([*waivers]), _PROCESS_LIMIT_S)
            records = msgspec.json.decode(line, type=Records) if line else None
        if records is not None:
            self._records, self._basis = records, basis
        self._due_s = time.monotonic() + _REST * (time.monotonic() - started_s)
