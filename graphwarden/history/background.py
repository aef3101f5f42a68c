"""For a process that reads a store beside its daemon, and must never be in the daemon's way."""

import os
import threading
import time
from contextlib import suppress
from pathlib import Path

_NICENESS = 19
_LOOK_S = 0.5


def run_in_background(daemon_id: int, *, only_when_idle: bool = True) -> None:
    """Call it before any heavy import: that is work too, and a thread keeps the priority it starts with.

    The process is then the last to get a core, the first to be killed for memory, and ends with its daemon.
    """
    with suppress(OSError):
        os.nice(_NICENESS if only_when_idle else _NICENESS // 2)
    if only_when_idle and hasattr(os, "SCHED_IDLE"):  # Niceness alone lets it finish its slice first.
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
    threading.Thread(target=_end_with, args=(daemon_id,), daemon=True).start()


def _end_with(daemon_id: int) -> None:
    """A daemon that is killed outright cannot end its children."""
    while os.getppid() == daemon_id:
        time.sleep(_LOOK_S)
    os._exit(1)
