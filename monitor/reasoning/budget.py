"""How a search gives up."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from monitor.expressions.evaluator import CallFailedError

SECONDS = 10.0


class UndecidedError(Exception):
    """The search ended without an answer. The message says why."""


@contextmanager
def undecided_on_failure() -> Iterator[None]:
    """A user's function need not take the values that a search makes up."""
    try:
        yield
    except CallFailedError as error:
        raise UndecidedError(str(error)) from error


class Budget:
    def __init__(self, seconds: float) -> None:
        self._seconds, self._end = seconds, time.monotonic() + seconds

    def seconds_left(self) -> float:
        """Raises if there are none."""
        if (left := self._end - time.monotonic()) <= 0:
            raise UndecidedError(f"the budget of {self._seconds:g} s ran out")
        return left
