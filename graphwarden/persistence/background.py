"""The one thread on which checkpoints and the first checks of rules run beside the judging."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait

from monitor.engine.activity import Activity
from snapshots.native.heap import trim_heap

_HALT_EVERY_S = 0.02


class _Cancelled(BaseException):
    """Like an interrupt, it is no rule's failure."""


class Background:
    """Jobs run in turn, so a backfill never reads a checkpoint that is being replaced."""

    def __init__(self, activity: Activity) -> None:
        self._activity, self._thread = activity, ThreadPoolExecutor(1, "graphwarden-background")
        self._is_cancelling = False

    def submit(self, job: Callable[[], object]) -> Future[object]:
        return self._thread.submit(job)

    def check_cancelled(self) -> None:
        """For a job to call now and then."""
        if self._is_cancelling:
            raise _Cancelled

    def cancel(self, job: Future[object]) -> None:
        """Returns once it has ended. For the engine's thread, so all work that is running is the job's."""
        if job.cancel():
            return
        self._is_cancelling = True
        while not wait([job], _HALT_EVERY_S).done:
            self._activity.halt_all(_Cancelled())
        self._is_cancelling = False

    def trim(self) -> None:
        """Give the memory of a frozen graph back to the system, which takes a while."""
        self._thread.submit(trim_heap)

    def close(self) -> None:
        self._thread.shutdown()
