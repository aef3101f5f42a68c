"""Mining on several machines, in rounds.

The coordinator runs the miner as ever, and makes a round of each `Budget.spread`. For a round, each worker
runs the same miner on the same events. It takes the answers of earlier rounds as given, and ends with its
share of the new jobs. So only answers travel, and the coordinator merges them as it does its own.
"""

import math
import time
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NoReturn

import msgspec

from mining import serialization
from mining.budget import Answer, Budget
from mining.discovery import mine
from mining.model import Discovery, Scope, Settings
from snapshots.events.batch import EventBatch

Round = Callable[[bytes], Iterable[bytes]]  # From a request to each worker's `answer`.


class _Request(msgspec.Struct):
    kind: Scope
    settings: bytes
    known: dict[str, bytes]
    wanted: list[str]
    elapsed_s: float


class _Reply(msgspec.Struct):
    answers: dict[str, bytes]
    stop: str | None
    skipped: set[str]


def coordinate(kind: Scope, batches: Sequence[EventBatch], settings: Settings, run_round: Round) -> Discovery:
    return mine(kind, batches, settings, lambda _: _Coordinator(kind, settings, run_round))


def answer(request: bytes, batches: Iterable[EventBatch], worker: int, workers: int) -> bytes:
    asked = msgspec.msgpack.decode(request, type=_Request)
    settings = replace(serialization.decode(asked.settings), workers=1)
    try:
        mine(asked.kind, batches, settings, lambda _: _Worker(settings, asked, worker, workers))
    except _Answered as done:
        return msgspec.msgpack.encode(done.reply)
    raise AssertionError("the worker never came to the coordinator's jobs")


class _Coordinator(Budget):
    def __init__(self, kind: Scope, settings: Settings, run_round: Round) -> None:
        super().__init__(settings)
        self._kind, self._run_round = kind, run_round
        self._known: dict[str, bytes] = {}

    def spread(self, jobs: Mapping[Hashable, Callable[[], Answer]], *, in_turn: bool = False) -> list[Answer]:
        names = [*map(repr, jobs)]
        # Once something was cut short here, a worker would not come to the same jobs.
        if len(jobs) < 2 or self._stop:
            answers = super().spread(jobs, in_turn=in_turn)
            self._known.update(zip(names, map(serialization.encode, answers), strict=True))
            return answers
        elapsed_s = time.monotonic() - self._start
        request = _Request(self._kind, serialization.encode(self._settings), self._known, names, elapsed_s)
        for data in self._run_round(msgspec.msgpack.encode(request)):
            reply = msgspec.msgpack.decode(data, type=_Reply)
            self._known |= reply.answers
            self._stop, self._skipped = self._stop or reply.stop, self._skipped | reply.skipped
        return [serialization.decode(self._known[name]) for name in names]

    def once(self, name: Hashable, work: Callable[[], Answer]) -> Answer:
        found = work()
        self._known[repr(name)] = serialization.encode(found)
        return found


class _Answered(Exception):
    def __init__(self, reply: _Reply) -> None:
        self.reply = reply


class _Worker(Budget):
    """Its budget starts at its own jobs, with the time that the coordinator had left."""

    def __init__(self, settings: Settings, asked: _Request, worker: int, workers: int) -> None:
        super().__init__(settings)
        self._asked, self._share = asked, asked.wanted[worker::workers]
        self._start = self._memory_at_start = math.inf

    def spread(self, jobs: Mapping[Hashable, Callable[[], Answer]], *, in_turn: bool = False) -> list[Answer]:
        named = {repr(name): work for name, work in jobs.items()}
        if self._asked.wanted[0] in named:
            self._finish(named)
        return [serialization.decode(self._asked.known[name]) for name in named]

    def once(self, name: Hashable, work: Callable[[], Answer]) -> Answer:
        found: Answer = (
            serialization.decode(known) if (known := self._asked.known.get(repr(name))) else work()
        )
        return found

    def _finish(self, jobs: Mapping[str, Callable[[], object]]) -> NoReturn:
        self._restart(self._asked.elapsed_s)
        answers = {name: serialization.encode(jobs[name]()) for name in self._share}
        raise _Answered(_Reply(answers, self._stop, self._skipped))
