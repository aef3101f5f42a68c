"""A thread that halts the engine's work: when it is over its budget, out of memory, or no longer wanted."""

import logging
import threading
from collections import Counter
from collections.abc import Callable, Collection

from graphwarden.daemon.budgets import Budgets
from graphwarden.daemon.memory_guard import MemoryGuard
from monitor.engine.activity import Activity, Work
from monitor.expressions.program import RuleFailedError
from monitor.language.literals import duration_text

log = logging.getLogger(__name__)

_INTERVAL_S = 0.05
_PATIENCE = 10  # Intervals for which work may run on before a stop or a reload halts it.


class Stopped(BaseException):
    """Ends long work early, since the daemon is to stop. Like an interrupt, it is no rule's failure."""


class Watchdog:
    """It counts intervals and reads no clock, so a process that was frozen blames no rule."""

    def __init__(
        self, activity: Activity, budget_ms: int, memory: MemoryGuard, outdated: Callable[[], Collection[str]]
    ) -> None:
        """`outdated` names the rules that the files no longer have as they are."""
        self._activity, self._budget_ms, self._memory, self._outdated = activity, budget_ms, memory, outdated
        self._budgets, self._intervals = Budgets(budget_ms / 1000), Counter[Work]()
        self.is_stopping = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="watchdog", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()

    def _watch(self) -> None:
        while not self._closing.wait(_INTERVAL_S):
            try:
                self._look()
            except Exception:  # Without it the daemon is unprotected, but right.
                log.exception("the watchdog has failed, and goes on")

    def _look(self) -> None:
        activity, running = self._activity, self._activity.running()
        self._intervals = Counter({work: self._intervals[work] + 1 for work in running})
        for work in self._budgets.overdrawn(running, activity.change_count, _INTERVAL_S):
            limit = duration_text(self._budget_ms)
            activity.halt(work, RuleFailedError(f"it is over its budget of {limit} in {work.step_text()}"))
        for work, reason in self._memory.look(running):
            activity.halt(work, RuleFailedError(f"{reason}, in {work.step_text()}"))
        if slow := [work for work, count in self._intervals.items() if count >= _PATIENCE]:
            if self.is_stopping:
                activity.halt_all(Stopped())
            outdated = self._outdated()
            # Once a shared search is halted its rules go on apart, and can be told from each other.
            for work in (each for each in slow if outdated and each.name in (None, *outdated)):
                activity.halt(work, RuleFailedError("it was edited or removed while it ran"))
