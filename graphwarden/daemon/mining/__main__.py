"""The miner's process. It takes its daemon's id, a store and the settings, and prints an outcome.

What the mapping guarantees comes on standard input.
"""

import sys
from dataclasses import replace
from pathlib import Path

from graphwarden.history.background import run_in_background


def main(daemon_id: str, folder: str, settings: str) -> None:
    run_in_background(int(daemon_id))

    import msgspec

    from graphwarden.daemon.mining.job import MiningJob
    from graphwarden.daemon.mining.settings import MiningSettings
    from mining.guarantees import Guarantees
    from snapshots.store.store import Store

    guarantees = msgspec.json.decode(sys.stdin.buffer.read() or b"{}", type=Guarantees)
    asked = replace(msgspec.json.decode(settings, type=MiningSettings), guarantees=guarantees)
    with Store.open_read_only(Path(folder)) as store:
        outcome = MiningJob(store, asked).outcome()
    sys.stdout.buffer.write(msgspec.json.encode(outcome))


if __name__ == "__main__":
    main(*sys.argv[1:])
