"""A process that commits, and dies with its store open: writer STORE [COMMITS [LARGEST_FILE_BYTES]]."""

import os
import resource
import signal
import sys
from pathlib import Path

from snapshots.store.records import Commit, Intake, Results
from snapshots.store.store import Store, StoreError
from tests.store.samples import nodes

PARTITION = ("t", 0, "")
MOST_COMMITS = 3_000


def write(path, commits):
    with Store.open(path) as store:
        for done in range(store.state.events, store.state.events + commits):
            results = Results(b"%d\n" % done, 1, {("r", str(done)): b"x", ("r", str(done - 1)): None})
            ballast = {0: os.urandom(1 << 20)}  # So that RocksDB flushes and compacts.
            store.commit(Commit(nodes(done, done + 1), done, results, Intake({PARTITION: done + 1}, ballast)))
            print(done + 1, flush=True)
        os._exit(0)


if __name__ == "__main__":
    if sys.argv[3:]:
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[3]),) * 2)
    try:
        write(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else MOST_COMMITS)
    except StoreError as error:
        sys.exit(str(error))
