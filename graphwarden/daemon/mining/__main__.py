"""The miner's process. It takes its daemon's id, a store and the settings, and prints an outcome."""

import os
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

_NICENESS = 19
_LOOK_S = 0.5


def main(daemon_id: str, folder: str, settings: str) -> None:
    _lower_priority()
    threading.Thread(target=_end_with, args=(int(daemon_id),), daemon=True).start()

    import msgspec  # Late: these imports are work too, and threads take the priority that they start with.

    from graphwarden.daemon.mining.job import MiningJob
    from graphwarden.daemon.mining.settings import MiningSettings
    from snapshots.store.store import Store

    with Store.open_read_only(Path(folder)) as store:
        outcome = MiningJob(store, msgspec.json.decode(settings, type=MiningSettings)).outcome()
    sys.stdout.buffer.write(msgspec.json.encode(outcome))


def _lower_priority() -> None:
    """Be the last to get a core, and the first to be killed when memory runs out."""
    with suppress(OSError):
        os.nice(_NICENESS)
    if hasattr(os, "SCHED_IDLE"):  # Niceness alone lets it finish its slice while the daemon waits.
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


def _end_with(daemon_id: int) -> None:
    """A daemon that is killed outright cannot end its miner."""
    while os.getppid() == daemon_id:
        time.sleep(_LOOK_S)
    os._exit(1)


if __name__ == "__main__":
    main(*sys.argv[1:])
