"""The time, memory and threads of one run."""

import os
import resource
import sys
import time
from collections.abc import Callable, Hashable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from mining.model import Settings

Job = TypeVar("Job")
Answer = TypeVar("Answer")

_BYTES_IN_A_MATCH = 1024  # Its elements, their values and the sorts over them.


class Budget:
    """Loops ask `is_spent` and stop early, so all that was found until then is still exact."""

    def __init__(self, settings: Settings) -> None:
        self.workers = settings.workers or _usable_cores()
        self.most_matches = settings.memory // _BYTES_IN_A_MATCH
        self._settings = settings
        self._restart(0.0)
        self._stop: str | None = None
        self._skipped: set[str] = set()

    def _restart(self, elapsed_s: float) -> None:
        self._start = time.monotonic() - elapsed_s
        self._memory_at_start: float = _peak_memory()

    def is_spent(self, share: float = 1.0) -> bool:
        """`share` is how much of the time this stage may take."""
        if time.monotonic() - self._start >= share * self._settings.seconds:
            self._stop = f"The time budget of {self._settings.seconds:g} s ran out"
        elif _peak_memory() - self._memory_at_start > self._settings.memory:
            self._stop = f"The memory budget of {self._settings.memory / 2**20:g} MiB ran out"
        else:
            return False
        return True

    def skip(self, what: str) -> None:
        """Record a pattern with too many matches to list."""
        self._skipped.add(what)

    def gaps(self) -> tuple[str, ...]:
        gaps = [f"{self._stop}: these are the rules found until then."] if self._stop else []
        if self._skipped:
            others = len(self._skipped) - 1
            gaps.append(
                f"Too many matches for the memory budget, so not searched: {min(self._skipped)}"
                + (f" and {others} more." if others else ".")
            )
        return tuple(gaps)

    def map(self, work: Callable[[Job], Answer], jobs: Iterable[Job]) -> list[Answer]:
        """The answers in the order of the jobs. numpy and the kernels release the GIL."""
        jobs = list(jobs)
        if min(self.workers, len(jobs)) <= 1:
            return [work(job) for job in jobs]
        pool = ThreadPoolExecutor(self.workers, "graphwarden-mining")
        try:
            return list(pool.map(work, jobs))
        except BaseException:
            self._start = -float("inf")  # Jobs under way then end at their next check.
            raise
        finally:
            pool.shutdown(cancel_futures=True)

    def spread(self, jobs: Mapping[Hashable, Callable[[], Answer]], *, in_turn: bool = False) -> list[Answer]:
        """As `map`, for jobs that are worth another machine. `in_turn` is for those that use threads.

        A job's name is unique within the run, and has the same `repr` in every process.
        """
        return [work() for work in jobs.values()] if in_turn else self.map(lambda work: work(), jobs.values())

    def once(self, name: Hashable, work: Callable[[], Answer]) -> Answer:
        """For work that other machines need not repeat on their way to later jobs."""
        return work()


def _peak_memory() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
