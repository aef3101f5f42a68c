"""Ctrl-C ends a command within two seconds, also while a kernel runs."""

import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from graphwarden.cli.exits import Status
from graphwarden.signals import hearing_signals

_INTERVAL_S, _INTERVALS = 0.05, 30


@contextmanager
def prompt_interrupts() -> Iterator[None]:
    is_raised = False

    def interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal is_raised
        is_raised = True
        signal.default_int_handler(number, frame)

    def hear(number: int) -> None:
        if number != signal.SIGINT or signal.getsignal(number) is not interrupt:
            return  # A service has taken it over.
        for _ in range(_INTERVALS):
            # Nothing is imported here: without that module there is no engine.
            if activity := getattr(sys.modules.get("monitor.engine.activity"), "COMMON_ACTIVITY", None):
                activity.halt_all(KeyboardInterrupt())
            time.sleep(_INTERVAL_S)
        if not is_raised:  # It is in a kernel that cannot be halted, or in a library.
            os._exit(Status.INTERRUPTED)

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # A background job ignores it.
        signal.signal(signal.SIGINT, interrupt)
    with hearing_signals(hear):
        yield
