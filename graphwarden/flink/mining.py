"""`mine` with its workers on Flink. Each round is a bounded job, in which every worker has all events."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from pyflink.datastream import ProcessFunction, RuntimeContext

from graphwarden.flink.cluster.bounded import archive_of, archived_part, numbers, pieces, results
from graphwarden.flink.cluster.failures import explained_failures, refusing
from graphwarden.flink.cluster.serialization import WorkerFunction
from graphwarden.flink.cluster.state import BYTES
from graphwarden.flink.target import Target
from mining.distributed import answer, coordinate
from mining.model import Discovery, Scope, Settings
from snapshots.events.batch import EventBatch
from snapshots.store.segments import decode_segment, encode_segment


def mine_on_flink(
    target: Target, kind: Scope, batches: Iterable[EventBatch], settings: Settings
) -> Discovery:
    events = list(batches)

    def run_round(request: bytes) -> list[bytes]:
        with archive_of(chain([request], map(encode_segment, events))) as archive, explained_failures():
            job = archive.environment(target)
            answers = numbers(job, 1).broadcast().process(_Work(archive.count), BYTES).name("Mine")
            return list(results(answers, f"graphwarden mine {kind}"))

    return coordinate(kind, events, settings, run_round)


class _Work(WorkerFunction, ProcessFunction):
    def __init__(self, parts: int) -> None:
        self._parts = parts

    def open(self, context: RuntimeContext) -> None:
        self._worker: int = context.get_index_of_this_subtask()
        self._workers: int = context.get_number_of_parallel_subtasks()

    def process_element(self, _start: int, _context: Any) -> Iterator[bytes]:
        events = (decode_segment(archived_part(number)) for number in range(1, self._parts))
        with refusing():
            return pieces(self._worker, answer(archived_part(0), events, self._worker, self._workers))
