"""The second stage. It runs the matcher on a worker's share of the graph, and keeps nothing durable."""

from collections.abc import Iterable, Iterator

import numpy as np

from monitor.engine.engine import MOST_ROWS
from monitor.engine.searches import Searches
from monitor.engine.supervisor import Options, Supervisor
from monitor.expressions.values import NO_FUNCTIONS, Functions
from monitor.operators.rows import HEAD, Rows
from monitor.sharding.buckets import BUCKETS, key_buckets, positions_by
from monitor.sharding.keys import Whole
from monitor.sharding.layout import Layout, SplitRule
from monitor.sharding.messages import (
    RESTORE_SIGNAL,
    SAVE_SIGNAL,
    Message,
    Outbox,
    StepInput,
    Task,
    broadcast,
    worker_of,
)
from monitor.sharding.row_codec import encode_rows
from monitor.sharding.stage import Stage, joined, passes
from snapshots.events.batch import EventBatch, Int64s
from snapshots.graph.graph import Census
from snapshots.store.segments import decode_segment

_ROWS_IN_A_BATCH = 2**16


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

    def _words_held(self) -> Iterable[Int64s]:
        return (words for searcher in self._searchers.values() for words in searcher.searches.words_held())

    def _step(self, received: StepInput) -> Iterator[Message]:
        step, batches = received.step, map(decode_segment, received.bodies)
        outbox = Outbox(step, self.worker, self.layout.workers)
        if step.task == Task.RESTORE:
            if self.worker == 0:
                yield from broadcast(RESTORE_SIGNAL)
            yield from outbox.post(self._rebuild(batches, step.sealed or 0))
        else:
            if step.number == 0:
                self._add_searchers()
            yield from outbox.post(self._follow(EventBatch.concat(list(batches))))
        suspensions = {name: each.supervisor.suspension for name, each in self._searchers.items()}
        yield from outbox.close(received.progress, {name: each for name, each in suspensions.items() if each})
        if step.task == Task.SAVE:
            yield from broadcast(SAVE_SIGNAL)

    def _add_searchers(self) -> None:
        census = self.graph.census()
        for number, (name, rule) in enumerate(self.layout.rules.items()):
            supervisor = Supervisor(self.graph, self._options)
            self._searchers[name] = _Searcher(rule, number, self.layout.workers, census, supervisor)

    def _rebuild(self, batches: Iterable[EventBatch], time: int) -> Iterator[tuple[int, bytes]]:
        for batch in joined(batches):
            self.graph.apply(batch)
            self.graph.commit()
        self._add_searchers()
        for searcher in self._searchers.values():
            yield from searcher.match_all(time)

    def _follow(self, batch: EventBatch) -> Iterator[tuple[int, bytes]]:
        # One sender has all changes of an element. Between elements, the order within a time is free.
        if np.any(batch.ts[1:] < batch.ts[:-1]):
            batch = batch.take(np.argsort(batch.ts, kind="stable"))
        for events in passes(batch):
            self.graph.apply(events)
            for searcher in self._searchers.values():
                yield from searcher.follow_changes()
            self.graph.commit()


class _Searcher:
    """One rule's searches, whose rows it encodes for the workers of their keys."""

    def __init__(
        self, split: SplitRule, number: int, workers: int, census: Census, supervisor: Supervisor
    ) -> None:
        self._split, self._number, self._workers, self.supervisor = split, number, workers, supervisor
        searches = [each.by_roles for each in split.searches]
        self._streams = [
            Rows(width=len(each.columns), most=supervisor.options.most_rows) for each in searches
        ]
        self.searches = Searches(zip(searches, self._streams, strict=True), census, supervisor)
        self.rows_added = 0

    def match_all(self, time: int) -> Iterator[tuple[int, bytes]]:
        self.searches.match_all(time)
        if self.supervisor.suspension is None:
            yield from self._take_rows()

    def follow_changes(self) -> Iterator[tuple[int, bytes]]:
        for _ in self.searches.follow_changes():
            yield from self._take_rows()

    def _take_rows(self) -> Iterator[tuple[int, bytes]]:
        for search, rows in enumerate(self._streams):
            found = rows.words.array().reshape(-1, HEAD + rows.width)
            self.rows_added += int(np.count_nonzero(found[:, 1] > 0))
            for start in range(0, len(found), _ROWS_IN_A_BATCH):
                yield from self._encode(search, found[start : start + _ROWS_IN_A_BATCH])
            rows.words.release()

    def _encode(self, search: int, rows: Int64s) -> list[tuple[int, bytes]]:
        key, symbols = self._split.key, self.supervisor.graph.data.symbols
        if isinstance(key, Whole):
            return [
                (worker_of(self._split.home, self._workers), encode_rows(self._number, search, rows, symbols))
            ]
        if not key.columns[search]:
            row_batch = encode_rows(self._number, search, rows, symbols)
            return [(worker, row_batch) for worker in range(self._workers)]
        buckets = key_buckets(symbols, rows[:, HEAD:][:, key.columns[search]])
        return [
            (worker, encode_rows(self._number, search, rows[positions], symbols))
            for worker, positions in positions_by(buckets * self._workers // BUCKETS).items()
        ]
