"""Keeps the daemon within its memory: the miner goes first, then the largest rule, then the reading."""

import logging
from collections import Counter
from collections.abc import Collection, Iterator
from typing import Protocol

from graphwarden.daemon.memory import resident_bytes
from monitor.engine.activity import Work
from monitor.engine.engine import Engine
from snapshots.native.heap import trim_heap

log = logging.getLogger(__name__)

_NEAR, _SAFE = 0.85, 0.8  # Of the limit. The rest is for a batch, and for what grows between two looks.
_LARGE = 0.05  # To suspend a smaller rule would not help.


class Miner(Protocol):
    @property
    def process_id(self) -> int | None: ...

    def abort(self, reason: str) -> None: ...


class MemoryGuard:
    def __init__(self, limit: int | None, miner: Miner) -> None:
        self.limit, self._miner = limit, miner
        self.problem: str | None = None  # Why nothing more is read.
        self._used, self._growth = 0, Counter[Work]()

    def look(self, running: Collection[Work]) -> Iterator[tuple[Work, str]]:
        """For the watchdog. Yields the work that has to be halted, with the reason."""
        if self.limit is None:
            return
        before, self._used = self._used, resident_bytes()
        self._growth = Counter(
            {work: self._growth[work] + self._used - (before or self._used) for work in running}
        )
        if miner := self._miner.process_id:
            if self._used + resident_bytes(miner) > _NEAR * self.limit:
                self._miner.abort(self._near_the_limit())
        elif self._used > _NEAR * self.limit:
            for work, growth in self._growth.most_common(1):
                if growth > _LARGE * self.limit:
                    yield work, f"{self._near_the_limit()}, and it had just taken {_size(growth)}"

    def has_room(self, byte_count: int) -> bool:
        return self.limit is None or self._used + byte_count < _SAFE * self.limit

    def make_room(self, engine: Engine) -> bool:
        """For the engine's thread, between two steps. Returns whether a rule was suspended."""
        if self.limit is None or self._used <= (_SAFE if self.problem else _NEAR) * self.limit:
            self.problem = None
            return False
        trim_heap()
        if (used := resident_bytes()) <= (_SAFE if self.problem else _NEAR) * self.limit:
            self._used, self.problem = used, None
            return False
        for name, size in Counter(engine.footprints()).most_common(1):
            if size > _LARGE * self.limit:
                engine.suspend(
                    name, f"{self._near_the_limit()}, and it was the largest rule, with {_size(size)}"
                )
                return True
        self.problem = f"{self._near_the_limit()}, and no rule is large: the graph does not fit"
        return False

    def _near_the_limit(self) -> str:
        return f"memory is near its limit of {_size(self.limit or 0)}"


def _size(count: int) -> str:
    return f"{count / 2**20:,.0f} MiB"
