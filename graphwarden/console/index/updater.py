"""Keeps the index up with the store, on a thread of its own and only when someone asks for it."""

import logging
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait

from graphwarden.console.index.builder import Index, IndexBuilder
from monitor.engine.waivers.waivers import Waivers, wall_time
from snapshots.store.store import Store, StoreError

log = logging.getLogger(__name__)


class _Closed(Exception):
    """Ends an update early."""


class IndexUpdater:
    """For any thread. Close it before the store."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._index: Index | None = None
        self._thread = ThreadPoolExecutor(1, "graphwarden-index")
        self._lock = threading.Lock()
        self._update: Future[None] | None = None
        self._is_closed = False

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        self._thread.shutdown()

    def latest(self, waivers: Waivers, patience_s: float) -> Index | None:
        """The index of the present, if it can be made in time. Else the last one, if there is one."""
        with self._lock:
            if not self._is_closed and (self._update is None or self._update.done()):
                self._update = self._thread.submit(self._catch_up, waivers)
            update = self._update
        wait([update] if update else [], patience_s)
        return self._index

    def _catch_up(self, waivers: Waivers) -> None:
        try:
            self._index = IndexBuilder(self._store, waivers, wall_time(), self._pause).after(self._index)
        except _Closed:
            pass
        except Exception as error:  # A future would keep it to itself.
            is_bug = not isinstance(error, StoreError)
            log.error("cannot index the open violations: %s", error, exc_info=is_bug)

    def _pause(self) -> None:
        if self._is_closed:
            raise _Closed
        time.sleep(0)  # Lets the engine and the pages have the interpreter.
