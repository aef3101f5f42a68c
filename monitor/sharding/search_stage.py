"""The second stage. It runs the matcher on a worker's share of the graph, and keeps nothing durable."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from monitor.engine.engine import MOST_ROWS, NO_FUNCTIONS
from monitor.engine.runner import Options, RuleRunner
from monitor.expressions.host import Functions
from monitor.operators.rows import HEAD, Rows
from monitor.plans.nodes import Search
from monitor.sharding.buckets import key_buckets, positions_by
from monitor.sharding.keys import Whole
from monitor.sharding.layout import Layout, SplitRule
from monitor.sharding.messages import (
    BUCKETS,
    CALL_TO_RESTORE,
    CALL_TO_SAVE,
    Delivery,
    Message,
    Outbox,
    Task,
    calls,
    worker_of,
)
from monitor.sharding.row_codec import wrap_rows
from monitor.sharding.stage import Stage, joined, passes
from snapshots.containers.timers import END_OF_TIME
from snapshots.events.batch import EventBatch, Int64s
from snapshots.graph.graph import Census, Graph
from snapshots.store.segments import decode_segment

_ROWS_IN_A_PARCEL = 2**16


class SearchStage(Stage):
    def __init__(
        self, layout: Layout, worker: int, *, functions: Functions = NO_FUNCTIONS, most_rows: int = MOST_ROWS
    ) -> None:
        super().__init__(layout, worker, senders=layout.workers)
        self._options = Options(functions, None, most_rows)
        self._searchers: dict[str, _Searcher] = {}

    def rows_added(self) -> dict[str, int]:
        """By rule, how many matches its searches have found here, not counting those taken back."""
        return {name: searcher.rows_added for name, searcher in self._searchers.items()}

    def _watches(self) -> Iterable[RuleRunner]:
        return self._searchers.values()

    def _step(self, delivery: Delivery) -> Iterator[Message]:
        step, batches = delivery.step, map(decode_segment, delivery.bodies)
        outbox = Outbox(step, self.worker, self.layout.workers)
        if step.task == Task.RESTORE:
            if self.worker == 0:
                yield from calls(CALL_TO_RESTORE)
            yield from outbox.post(self._rebuild(batches, step.sealed or 0))
        else:
            if step.number == 0:
                self._add_searchers()
            yield from outbox.post(self._follow(EventBatch.concat(list(batches))))
        suspensions = {name: each.suspension for name, each in self._searchers.items() if each.suspension}
        yield from outbox.close(delivery.tidings, suspensions)
        if step.task == Task.SAVE:
            yield from calls(CALL_TO_SAVE)

    def _add_searchers(self) -> None:
        census = self.graph.census()
        for number, (name, rule) in enumerate(self.layout.rules.items()):
            self._searchers[name] = _Searcher(
                rule, number, self.layout.workers, self.graph, census, self._options
            )

    def _rebuild(self, batches: Iterable[EventBatch], time: int) -> Iterator[tuple[int, bytes]]:
        for batch in joined(batches):
            self.graph.apply(batch)
            self.graph.commit()
        self._add_searchers()
        for searcher in self._searchers.values():
            searcher.search_all(time)
            yield from searcher.take_parcels()

    def _follow(self, batch: EventBatch) -> Iterator[tuple[int, bytes]]:
        # One sender has all changes of an element. Between elements, the order within a time is free.
        if np.any(batch.ts[1:] < batch.ts[:-1]):
            batch = batch.take(np.argsort(batch.ts, kind="stable"))
        for events in passes(batch):
            self.graph.apply(events)
            for searcher in self._searchers.values():
                searcher.follow_changes(END_OF_TIME, report=False)
                yield from searcher.take_parcels()
            self.graph.commit()


class _Searcher(RuleRunner):
    """A rule's searches alone. Where a watch would judge their rows, it wraps them up."""

    def __init__(
        self, split: SplitRule, number: int, workers: int, graph: Graph, census: Census, options: Options
    ) -> None:
        self._split, self._number, self._workers = split, number, workers
        self._parcels: list[tuple[int, bytes]] = []
        self.rows_added = 0
        super().__init__(split.plan.rule, graph, census, options)

    def search_all(self, time: int) -> None:
        with self._suspending(lambda: time):
            self._match_all(time, 1, _run_in_turn)
            self._judge(time, report=False)
        self._release_if_suspended()

    def take_parcels(self) -> list[tuple[int, bytes]]:
        parcels, self._parcels = self._parcels, []
        return parcels

    def _searches(self) -> list[tuple[Search, Rows]]:
        own = zip(self._split.searches, super()._searches(), strict=True)
        return [(split.by_roles, rows) for split, (_, rows) in own]

    def _judge(self, until: int, report: bool) -> bool:
        for search, (_, rows) in enumerate(self._searches()):
            if not rows.words.size:
                continue
            found = rows.words.array().reshape(-1, HEAD + rows.width)
            self.rows_added += int(np.count_nonzero(found[:, 1] > 0))
            for start in range(0, len(found), _ROWS_IN_A_PARCEL):
                self._parcels += self._wrap(search, found[start : start + _ROWS_IN_A_PARCEL])
            rows.words.release()
        return True

    def _wrap(self, search: int, rows: Int64s) -> list[tuple[int, bytes]]:
        key, symbols = self._split.key, self._graph.data.symbols
        if isinstance(key, Whole):
            return [
                (worker_of(self._split.home, self._workers), wrap_rows(self._number, search, rows, symbols))
            ]
        if not key.columns[search]:
            parcel = wrap_rows(self._number, search, rows, symbols)
            return [(worker, parcel) for worker in range(self._workers)]
        buckets = key_buckets(symbols, rows[:, HEAD:][:, key.columns[search]])
        return [
            (worker, wrap_rows(self._number, search, rows[positions], symbols))
            for worker, positions in positions_by(buckets * self._workers // BUCKETS).items()
        ]


def _run_in_turn(jobs: Iterable[Callable[[], object]]) -> None:
    for job in jobs:
        job()
