"""The `graphwarden` command. Its modules import the engine late, so that `--help` is quick."""

import atexit
import gc
import os
import sys


def main() -> None:
    # Loading numba and building results make millions of objects and next to no cycles.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # Or Python's last collections add a fifth to a short run.
    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:  # It was closed, as by `>&-`.
            setattr(sys, name, open(os.devnull, "r+"))  # noqa: SIM115

    from graphwarden.cli.exits import exit_statuses, repeat_lost_interrupt
    from graphwarden.cli.interrupts import prompt_interrupts

    sys.unraisablehook = repeat_lost_interrupt
    with exit_statuses(), prompt_interrupts():
        from graphwarden.cli.app import app
        from graphwarden.cli.messages import log_to_stderr

        log_to_stderr()
        app(prog_name="graphwarden")
