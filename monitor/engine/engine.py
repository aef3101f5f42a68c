"""The engine: one graph, and the rules kept checked over it. Every command drives this."""

import os
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from operator import attrgetter
from types import MappingProxyType
from typing import Protocol, Self

import numpy as np
from msgspec.structs import replace

from monitor.engine.activity import COMMON_ACTIVITY, Activity, Work
from monitor.engine.dataflow import Dataflow, RuleCounts
from monitor.engine.newcomers import Newcomers
from monitor.engine.runner import RuleRunner
from monitor.engine.supervisor import Options, Suspension
from monitor.engine.violation import Violation, in_result_order
from monitor.expressions.values import NO_FUNCTIONS, Functions
from monitor.language.model import Constant, NodePattern, Pattern, Rule
from monitor.operators.match.matchers import ChangeMatcher
from monitor.operators.match.shared_search import SharedSearch, share_searches
from snapshots.errors import GraphwardenError
from snapshots.events.batch import EventBatch, Int64s
from snapshots.events.event import Event, Op
from snapshots.graph.graph import Graph, Room
from snapshots.native.heap import trim_heap
from snapshots.values.exclusion import set_lock

__all__ = ["Engine", "RuleCounts", "Suspension"]

MOST_ROWS = 20_000_000  # In any one step of a rule's plan. docs/limits.md states it.

_NO_STATES: Mapping[str, bytes] = MappingProxyType({})
_IDLE_RULE = Rule("idle", Pattern((NodePattern("n"),)), ("n",), Constant(True))
_EVENTS_IN_A_STEP = 2**14  # Few enough that the versions of a step stay in the processor's caches.
_WORK_WORTH_THREADS = 1000  # Changes, or nodes in a full check.
_LEAST_RECLAIMED_BYTES = 2**22


class Observer(Protocol):
    """Reads the graph beside the rules, on the engine's thread."""

    def attach(self, graph: Graph) -> None: ...

    def note_changes(self) -> None:
        """The graph has uncommitted changes."""

    def words_held(self) -> Iterable[Int64s]: ...


class Engine:
    """Feed it events in order of time. A time is judged once a later event comes, or it is sealed.

    `local_index` forces the path index on or off. Without `report`, violations
    are counted but not returned. A rule that needs more than `most_rows` is suspended.
    One thread at a time may call an engine. Another may halt its `activity`.
    """

    def __init__(
        self,
        rules: Sequence[Rule],
        *,
        threads: int | None = None,
        local_index: bool | None = None,
        report: bool = True,
        functions: Functions = NO_FUNCTIONS,
        most_rows: int = MOST_ROWS,
        activity: Activity = COMMON_ACTIVITY,
    ) -> None:
        self._activity = activity
        self._open_changes = 0  # Those since a time was last judged.
        self.report = report
        self.sealed: int | None = None  # All times up to this one have been judged.
        self._newest: int | None = None
        self._is_midway = False
        self.graph, self._options = Graph(), Options(functions, local_index, most_rows)
        self._threads = threads or _usable_cores()
        self._pool = ThreadPoolExecutor(self._threads, "graphwarden-rules")
        self._reclaim_at = _LEAST_RECLAIMED_BYTES
        self._runners: list[RuleRunner] = []
        self._shared: list[SharedSearch] = []
        self._sharers: list[ChangeMatcher] = []  # From which `_shared` was made.
        self._runners += self._new_runners(rules)
        self._observers: list[Observer] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._pool.shutdown()

    @property
    def node_count(self) -> int:
        return self.graph.data.node_count

    @property
    def edge_count(self) -> int:
        """Dormant edges too."""
        return self.graph.data.edge_count

    @property
    def dormant_edge_count(self) -> int:
        return self.graph.data.dormant_count

    def observe(self, observer: Observer) -> None:
        observer.attach(self.graph)
        self._observers.append(observer)

    def feed(self, batch: EventBatch) -> list[Violation]:
        """Apply the events, and return what opened and closed before the time of the last."""
        if not len(batch):
            return []
        self._check_order(batch)
        with self._refusing_after_interrupt():
            for start in range(0, len(batch), _EVENTS_IN_A_STEP):
                self._step(batch.slice(start, start + _EVENTS_IN_A_STEP))
            violations = self._take_violations()
            if self.graph.codec.footprint >= self._reclaim_at and not self.graph.frozen_count:
                self.reclaim()
            return violations

    def seal(self, ts: int) -> list[Violation]:
        """Promise that no more events come up to `ts`, and return what opened and closed until then."""
        if self.sealed is not None and ts <= self.sealed:
            return []
        with self._refusing_after_interrupt():
            self.sealed = ts
            for runner in self._runners:
                self._activity.run(runner, self._open_changes, partial(runner.advance, ts, self.report))
            self._open_changes = 0
            return self._take_violations()

    @property
    def is_settled(self) -> bool:
        """Whether all events are judged. Only then can rules change, or the state be saved."""
        return self._newest is None or (self.sealed is not None and self.sealed >= self._newest)

    def add_rules(
        self, rules: Sequence[Rule], states: Mapping[str, bytes] = _NO_STATES, *, as_new: bool = False
    ) -> list[Violation]:
        """Check the rules against the whole graph at the sealed time, and keep them checked from then on.

        A rule goes on from its `rule_state`, if one is given. With `as_new` that only fills its window
        and its `FOR`: all that is open is returned as opened, and counting starts there.
        """
        time = self._settled_time()
        runners = self._new_runners(rules)
        threads = self._threads if self.node_count >= _WORK_WORTH_THREADS else 1
        for runner in runners if self.sealed is not None else ():
            state = states.get(runner.rule.name)
            if self._newest is None and state is None:  # There is nothing to judge before the first event.
                continue
            job = partial(
                runner.start, time, threads, partial(self._run_all, threads > 1), self.report, state, as_new
            )
            self._activity.run(runner, self.node_count + self.edge_count, job)
        self._runners += runners
        return self._take_violations()

    def invite(self, rules: Sequence[Rule], room: Room) -> Newcomers:
        """Begin to add rules beside the judging. End with `admit` or `dismiss`, between their jobs."""
        newcomers = Newcomers(rules, self.graph, room, self._settled_time(), self._options, self._activity)
        self.observe(newcomers)
        return newcomers

    def admit(self, newcomers: Newcomers) -> list[Violation]:
        """As `add_rules` with `as_new`. Their namesakes must have been removed."""
        time = self._settled_time()
        newcomers.catch_up(time)()
        self.dismiss(newcomers)
        self._runners += newcomers.runners
        found = (each for runner in newcomers.runners for each in runner.dataflow.open_violations(time))
        return in_result_order(replace(each, change="opened") for each in found)

    def dismiss(self, newcomers: Newcomers) -> None:
        self._observers.remove(newcomers)
        self.graph.thaw()

    def remove_rules(self, names: Collection[str]) -> list[Violation]:
        """Their open violations close at the sealed time."""
        time = self._settled_time()
        removed = [runner for runner in self._runners if runner.rule.name in names and self.report]
        self._runners = [runner for runner in self._runners if runner.rule.name not in names]
        return in_result_order(
            closed for runner in removed for closed in runner.dataflow.closing_violations(time)
        )

    def rule_state(self, name: str) -> bytes:
        """With `export_graph`, all that another engine needs to go on from the sealed time."""
        return self.rule_saver(name)()

    def rule_saver(self, name: str) -> Callable[[], bytes]:
        """`rule_state` in two halves. The second is for any thread, while the graph has a frozen version."""
        return {runner.rule.name: runner for runner in self._runners}[name].saver(self._settled_time())

    def export_graph(self) -> Iterator[EventBatch]:
        return self.graph.export(self._settled_time())

    def open_violations(self) -> list[Violation]:
        """Those open at the sealed time, with the values and witnesses of that time."""
        if self.sealed is None:
            return []
        with self._refusing_after_interrupt():
            return in_result_order(
                found for runner in self._runners for found in runner.dataflow.open_violations(self.sealed)
            )

    def dataflows(self) -> dict[str, Dataflow]:
        """Of the rules that are being judged, to read their present state between calls."""
        return {runner.rule.name: runner.dataflow for runner in self._runners if not runner.suspension}

    @property
    def functions(self) -> Functions:
        return self._options.functions

    def counts(self) -> dict[str, RuleCounts]:
        return {runner.rule.name: runner.counts() for runner in self._runners}

    def costs(self) -> dict[str, float]:
        """The seconds of processor time that each rule has spent on following events."""
        return {runner.rule.name: runner.seconds for runner in self._runners}

    def footprints(self) -> dict[str, int]:
        """The bytes of each running rule's state."""
        return {runner.name: runner.footprint() for runner in self._runners if not runner.suspension}

    def suspend(self, name: str, reason: str) -> None:
        """Judge the rule no further than the sealed time, and free its state."""
        next(each for each in self._runners if each.name == name).suspend(
            Suspension((self.sealed or 0) + 1, reason)
        )
        self._share_searches()
        trim_heap()

    def suspensions(self) -> dict[str, Suspension]:
        return {runner.rule.name: runner.suspension for runner in self._runners if runner.suspension}

    def reclaim(self) -> None:
        """Forget the ids and values that nothing holds. It happens by itself each time they have doubled."""
        held = [words for runner in self._runners for words in runner.words_held()]
        held += (words for observer in self._observers for words in observer.words_held())
        self.graph.reclaim(held + [shared.words_held() for shared in self._shared])
        self._reclaim_at = max(2 * self.graph.codec.footprint, _LEAST_RECLAIMED_BYTES)
        trim_heap()

    def warm_up(self) -> None:
        """Load or compile the kernels now, and not at the first event."""
        with Engine([_IDLE_RULE]) as idle:
            idle.feed(EventBatch.of([Event(0, Op.TICK)]))
            idle.reclaim()
            list(idle.graph.export(0))
            set_lock(idle.graph.data.symbols, 0)

    @contextmanager
    def _refusing_after_interrupt(self) -> Iterator[None]:
        """Work that was cut short, as by Ctrl-C, leaves a state from which results would be wrong."""
        if self._is_midway:
            raise GraphwardenError("an earlier call was interrupted midway, so start again from the events")
        self._is_midway = True
        yield
        self._is_midway = False

    def _settled_time(self) -> int:
        if not self.is_settled:
            raise ValueError("the time of the newest event must be sealed first")
        return self.sealed or 0

    def _new_runners(self, rules: Sequence[Rule]) -> list[RuleRunner]:
        names = Counter(rule.name for rule in [*(runner.rule for runner in self._runners), *rules])
        if repeated := [name for name, count in names.items() if count > 1]:
            raise ValueError(f"there are two rules named `{repeated[0]}`")
        if not rules:
            return []  # A census takes long on a large graph.
        census = self.graph.census()
        return [RuleRunner(rule, self.graph, census, self._options) for rule in rules]

    def _check_order(self, batch: EventBatch) -> None:
        first = int(batch.ts[0])
        if self.sealed is not None and first <= self.sealed:
            raise ValueError(f"an event at {first} came after all times up to {self.sealed} were judged")
        if np.any(batch.ts[1:] < batch.ts[:-1]):
            raise ValueError("the events are not in order of time")

    def _step(self, batch: EventBatch) -> None:
        has_moved_on, self._newest = self._newest != batch.ts[-1], int(batch.ts[-1])
        self.sealed = until = self._newest - 1
        for runner in self._runners:
            runner.begin(int(batch.ts[0]))
        self._share_searches()
        count = self.graph.apply(batch)
        self._activity.change_count += count
        size, self._open_changes = (
            self._open_changes + count,
            count + (0 if has_moved_on else self._open_changes),
        )

        def watched(work: Work, job: Callable[[], object]) -> Callable[[], None]:
            return partial(self._activity.run, work, size, job)

        is_large = count >= _WORK_WORTH_THREADS and self._threads > 1
        self._run_all(
            is_large and len(self._shared) > 1, (watched(each, each.run_ahead) for each in self._shared)
        )
        slowest_first = sorted(self._runners, key=attrgetter("seconds"), reverse=True)
        self._run_all(
            is_large and len(self._runners) > 1,
            (watched(each, partial(each.follow_changes, until, self.report)) for each in slowest_first),
        )
        for observer in self._observers:
            observer.note_changes()
        self.graph.commit()

    def _share_searches(self) -> None:
        """Anew whenever a rule has come, gone or been suspended."""
        matchers = [matcher for runner in self._runners for matcher in runner.searches.matchers]
        if matchers != self._sharers:
            self._sharers = matchers
            self._shared = list(share_searches(matchers, self.graph, self._options.local_index))

    def _run_all(self, on_threads: bool, jobs: Iterable[Callable[[], object]]) -> None:
        if not on_threads:
            for job in jobs:
                job()
            return
        running = [self._pool.submit(job) for job in jobs]
        try:
            wait(running)
        finally:  # Even on Ctrl-C: kernels must not outlive the memory that they read.
            wait([job for job in running if not job.cancel()])
        for finished in running:
            finished.result()

    def _take_violations(self) -> list[Violation]:
        return in_result_order(
            found for runner in self._runners for found in runner.dataflow.take_violations()
        )


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
