"""A process that commits until it is killed or the disk is full: writer STORE [LARGEST_FILE_BYTES]."""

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


def write(path):
    with Store.open(path) as store:
        for done in range(store.state.events, store.state.events + MOST_COMMITS):
            results = Results(b"%d\n" % done, 1, {("r", str(done)): b"x", ("r", str(done - 1)): None})
            ballast = {0: os.urandom(1 << 20)}  # So that RocksDB flushes and compacts.
            store.commit(Commit(nodes(done, done + 1), done, results, Intake({PARTITION: done + 1}, ballast)))
            print(done + 1, flush=True)


if __name__ == "__main__":
    if sys.argv[2:]:
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
    try:
        write(Path(sys.argv[1]))
    except StoreError as error:
        sys.exit(str(error))
