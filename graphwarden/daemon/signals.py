"""SIGTERM and SIGINT stop a daemon, and SIGHUP reloads it."""

import logging
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from graphwarden.daemon.daemon import Daemon
from graphwarden.signals import hearing_signals

log = logging.getLogger(__name__)

_STOPS = (signal.SIGTERM, signal.SIGINT)
_PATIENCE_S = 1.8


@contextmanager
def obeying_signals(daemon: Daemon) -> Iterator[None]:
    """For the main thread only."""

    def leave() -> None:
        """As from a function of the user's that never returns. The store is made to survive a kill."""
        if not daemon.is_winding_down:
            log.warning("stopped in the middle of a step, which the next start will do again")
            os._exit(0)

    last_resort = threading.Timer(_PATIENCE_S, leave)
    last_resort.daemon = True

    def hear(number: int) -> None:
        if number in _STOPS and last_resort.ident is None:
            daemon.stop()
            last_resort.start()

    previous = {number: signal.signal(number, lambda *_: daemon.stop()) for number in _STOPS}
    previous[signal.SIGHUP] = signal.signal(signal.SIGHUP, lambda *_: daemon.reload())
    try:
        with hearing_signals(hear):
            yield
    finally:
        last_resort.cancel()
        for number, handler in previous.items():
            signal.signal(number, handler)
