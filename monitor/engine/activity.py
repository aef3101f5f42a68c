"""The work that engines are doing at this moment, so that another thread can see it, and halt it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol


class Work(Protocol):
    """A rule, or a search that rules share."""

    @property
    def name(self) -> str | None: ...

    def step_text(self) -> str:
        """The step of its plan that is running."""

    def halt(self, cause: BaseException | None) -> None:
        """A `RuleFailedError` suspends the rule. Another cause ends the engine's call. None undoes it."""


@dataclass(eq=False)
class Step:
    size: int  # How many elements or changes it judges at once.


class Activity:
    """Several engines may share one."""

    def __init__(self) -> None:
        self.change_count = 0  # Of all changes to their graphs.
        self._lock = threading.Lock()
        self._running: dict[Work, Step] = {}
        self._halted: set[Work] = set()

    def run(self, work: Work, size: int, job: Callable[[], object]) -> None:
        self._running[work] = Step(size)
        try:
            job()
        finally:
            with self._lock:  # A halt that came too late must not hit its next step.
                del self._running[work]
                if work in self._halted:
                    self._halted.remove(work)
                    work.halt(None)

    def running(self) -> dict[Work, Step]:
        return self._running.copy()

    def halt(self, work: Work, cause: BaseException) -> None:
        """Nothing happens if it is no longer running."""
        with self._lock:
            if work in self._running:
                self._halted.add(work)
                work.halt(cause)

    def halt_all(self, cause: BaseException) -> None:
        for work in self.running():
            self.halt(work, cause)


COMMON_ACTIVITY = Activity()  # Of the engines that were given no other.
