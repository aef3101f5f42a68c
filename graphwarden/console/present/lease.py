"""Lets pages read the engine while its own thread has nothing to do with it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from monitor.engine.engine import Engine


class EngineLease:
    """One reader at a time. However briefly the owner lends it, one waiting reader gets its turn."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._engine: Engine | None = None
        self._is_taken = False
        self._waiting = self._served = 0
        self.is_ready = False  # Whether the engine has been lent at all. Until then nobody waits for it.

    @contextmanager
    def lent(self, engine: Engine) -> Iterator[None]:
        """For the owner. At the end it waits for the reader, so readers keep their work short."""
        with self._changed:
            self._engine, self.is_ready, served = engine, True, self._served
            self._changed.notify_all()
        try:
            yield
        finally:
            with self._changed:
                self._changed.wait_for(lambda: not self._waiting or self._served > served)
                self._engine = None
                self._changed.wait_for(lambda: not self._is_taken)

    @contextmanager
    def borrowed(self, patience_s: float) -> Iterator[Engine | None]:
        """None if the engine was not free in time. Nothing that points into it may be kept."""
        with self._changed:
            self._waiting += 1
            is_free = self._changed.wait_for(
                lambda: self._engine is not None and not self._is_taken, patience_s if self.is_ready else 0
            )
            self._waiting -= 1
            engine = self._engine if is_free else None
            if is_free:
                self._is_taken, self._served = True, self._served + 1
            self._changed.notify_all()
        try:
            yield engine
        finally:
            if is_free:
                with self._changed:
                    self._is_taken = False
                    self._changed.notify_all()
