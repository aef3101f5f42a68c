"""The list by record. It is made on demand, on a thread of its own, in short turns at the engine."""

import logging
import threading
import time
from collections.abc import Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from graphwarden.console.index.builder import Index
from graphwarden.console.present.lease import EngineLease
from graphwarden.console.present.listings import CopiedRows
from monitor.engine.engine import Engine
from monitor.engine.violation import Violation
from monitor.explanation.explainer import Explainer
from monitor.explanation.graph_reader import GraphReader
from monitor.explanation.model import Cell
from monitor.explanation.population import EnginePopulation
from monitor.explanation.records import Record, by_record, urgency
from monitor.explanation.rows import runs
from snapshots.events.batch import Int64s

log = logging.getLogger(__name__)

MOST_WEIGHED = 10_000  # Violations, without those of a group's majority.
_WEIGHED_IN_A_TURN = 250
_ENGINE_PATIENCE_S = 0.5
_REST = 4  # Before the list is made again, as a multiple of the time that it took.


@dataclass(frozen=True)
class Records:
    ts: int | None
    worst: list[Record]
    values: dict[Cell, Any]
    is_whole: bool  # Otherwise only the violations of the elements that break the most rules were weighed.
    unjudged: list[str]  # The rules that had to be left out.


class _Closed(Exception):
    """Ends an update early."""


class RecordsUpdater:
    """For any thread."""

    def __init__(self, lease: EngineLease) -> None:
        self._lease = lease
        self._thread, self._lock = ThreadPoolExecutor(1, "graphwarden-records"), threading.Lock()
        self._closing = threading.Event()
        self._update: Future[None] | None = None
        self._made: tuple[Records | None, object] = None, None  # With what it was made of.
        self._due_s = 0.0

    def close(self) -> None:
        with self._lock:
            self._closing.set()
        self._thread.shutdown()

    def latest(self, index: Index, mined: Collection[str], patience_s: float) -> tuple[Records | None, bool]:
        """The last list, if there is one, and whether the store has moved on since."""
        state = index.state
        basis = state.events, state.changes, state.rule_changes, index.waivers, index.waivers.next_expiry()
        with self._lock:
            is_idle = not self._closing.is_set() and (self._update is None or self._update.done())
            if is_idle and basis != self._made[1] and time.monotonic() >= self._due_s:
                self._update = self._thread.submit(self._make, index, mined, basis)
            update = self._update
        wait([update] if update else [], patience_s)
        records, made_of = self._made
        return records, basis != made_of

    def _make(self, index: Index, mined: Collection[str], basis: object) -> None:
        started_s = time.thread_time()
        try:
            with suppress(_Closed):
                self._made = self._records(index, mined), basis
        except Exception:  # A future would keep it to itself.
            log.exception("cannot list the violations by record")
        self._due_s = time.monotonic() + _REST * (time.thread_time() - started_s)

    def _records(self, index: Index, mined: Collection[str]) -> Records:
        """Candidates and waived violations are evidence, but put no record on the list."""
        names = sorted(
            index.rules.keys() - mined, key=lambda name: (urgency(index.rules[name].severity), name)
        )
        with self._turn() as engine:
            ts, judged = engine.sealed, [name for name in names if name in engine.dataflows()]
            copies = [CopiedRows(engine, name, index.tables[name].waived_matches()) for name in judged]
        accused = [each.without_majorities() for each in copies]
        chosen = _worst(accused)
        accusations: list[tuple[Violation, list[Cell]]] = []
        values: dict[Cell, Any] = {}
        for start in range(0, len(chosen), _WEIGHED_IN_A_TURN):
            with self._turn() as engine:
                some, population, violations = (
                    chosen[start : start + _WEIGHED_IN_A_TURN],
                    EnginePopulation(engine),
                    [],
                )
                for at in np.unique(some[:, 0]).tolist():
                    matches = (
                        copies[at].match_of(engine, row) for row in accused[at][some[some[:, 0] == at, 1]]
                    )
                    if judged[at] in engine.dataflows():
                        violations += population.current(
                            judged[at], [each for each in matches if each is not None]
                        )
                found, graph = [*Explainer(engine).own_suspects(violations)], GraphReader(engine.graph)
                values |= {
                    cell: graph.value(cell.element, cell.key)
                    for _, cells in found
                    for cell in cells
                    if cell.key
                }
                accusations += found
        unjudged = [] if ts is None else sorted({*names} - {*judged})
        return Records(ts, by_record(accusations), values, len(chosen) == sum(map(len, accused)), unjudged)

    @contextmanager
    def _turn(self) -> Iterator[Engine]:
        """Afterwards it leaves the engine alone for as long as it had it."""
        while not self._closing.wait(0 if self._lease.is_ready else _ENGINE_PATIENCE_S):
            with self._lease.borrowed(_ENGINE_PATIENCE_S) as engine:
                if engine is None:
                    continue
                started_s = time.monotonic()
                yield engine
            self._closing.wait(time.monotonic() - started_s)
            return
        raise _Closed


def _worst(bindings: list[Int64s]) -> Int64s:
    """The rule's and the row's numbers of the bindings with an element that the most rules bind.

    Those of one element stay together, so that a record is listed with all its rules or not at all.
    """
    if not any(map(len, bindings)):
        return np.zeros((0, 2), np.int64)
    of_rules = [rows.ravel()[order[starts]] for rows in bindings for order, starts, _ in [runs(rows.ravel())]]
    bound = np.concatenate(of_rules)
    order, starts, counts = runs(bound)
    elements, first_rule = bound[order[starts]], np.minimum.reduceat(order, starts) if len(order) else order
    places = first_rule - counts * len(bound)  # The lowest is the worst.
    best = [
        places[elements.searchsorted(rows)].min(axis=1, initial=0)
        if rows.shape[1]
        else np.full(len(rows), -(2**62))
        for rows in bindings
    ]
    numbers = [
        np.column_stack([np.full(len(rows), at), np.arange(len(rows))]) for at, rows in enumerate(bindings)
    ]
    return np.concatenate(numbers)[np.concatenate(best).argsort()[:MOST_WEIGHED]]
