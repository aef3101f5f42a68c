"""A trial's process. It takes its console's process id and a store, and a request on standard input."""

import os
import sys
from pathlib import Path

from graphwarden.history.background import run_in_background


def main(console_id: str, folder: str) -> None:
    run_in_background(int(console_id), only_when_idle=False)  # Somebody is waiting for the answer.

    import msgspec

    from graphwarden.console.trial.job import tried
    from graphwarden.console.trial.model import TrialRequest
    from snapshots.errors import GraphwardenError
    from snapshots.store.store import Store

    request = msgspec.json.decode(sys.stdin.buffer.read(), type=TrialRequest)
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # Users' functions may print.
        try:
            with Store.open_read_only(Path(folder)) as store:
                for answer in tried(store, request):
                    answers.write(msgspec.json.encode(answer) + b"\n")
                    answers.flush()
        except GraphwardenError as error:
            sys.exit(" ".join(str(error).split()))


if __name__ == "__main__":
    main(*sys.argv[1:])
