"""Signals, heard at once. Python runs a handler only when the main thread is back from a kernel."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def hearing_signals(listener: Callable[[int], None]) -> Iterator[None]:
    """Another thread calls `listener` with each signal that has a handler. For the main thread only."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)

    def listen() -> None:
        with open(reader, "rb", buffering=0) as numbers:
            while number := numbers.read(1):
                listener(number[0])

    threading.Thread(target=listen, name="signals", daemon=True).start()
    previous = signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
    try:
        yield
    finally:
        signal.set_wakeup_fd(previous)
        os.close(writer)
