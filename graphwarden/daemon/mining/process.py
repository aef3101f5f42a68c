"""A run of the miner, as its daemon sees it. Nothing here waits for it, and nothing that it does raises."""

import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import msgspec

from graphwarden.daemon.mining.selection import Outcome
from graphwarden.daemon.mining.settings import MiningSettings
from mining.guarantees import NO_GUARANTEES

# With -P, a folder named `mining` where the daemon was started is not taken for the package.
COMMAND = (sys.executable, "-P", "-m", "graphwarden.daemon.mining")
_CLOSING_S = 2.0
_LONGEST_WAIT_S = 2_000_000  # poll() counts milliseconds in 32 bits.


class MiningProcess:
    """`result` turns from None into an outcome, or into the reason why there is none."""

    def __init__(self, store: Path, settings: MiningSettings) -> None:
        self.result: Outcome | str | None = None
        self.started_s = time.monotonic()
        self._process: subprocess.Popen[bytes] | None = None
        self._reason: str | None = None
        try:
            self._process = subprocess.Popen(
                [
                    *COMMAND,
                    str(os.getpid()),
                    store,
                    msgspec.json.encode(replace(settings, guarantees=NO_GUARANTEES)),
                ],
                stdin=subprocess.PIPE,  # For the guarantees, which may be too long for an argument.
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                process_group=0,  # Ctrl-C is for the daemon alone.
            )
            threading.Thread(
                target=self._wait, args=(self._process, settings), name="mining", daemon=True
            ).start()
        except (OSError, RuntimeError) as error:
            self.close()
            self.result = f"it could not be started: {error}"

    @property
    def process_id(self) -> int | None:
        return self._process.pid if self._process and self.result is None else None

    def abort(self, reason: str) -> None:
        self._reason = reason
        self.close()

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_CLOSING_S)

    def _wait(self, process: subprocess.Popen[bytes], settings: MiningSettings) -> None:
        patience_s = settings.patience_s
        try:
            output, errors = process.communicate(
                msgspec.json.encode(settings.guarantees), timeout=min(patience_s, _LONGEST_WAIT_S)
            )
        except subprocess.TimeoutExpired:
            process.kill()
            process.communicate()
            self.result = f"it had not finished after {patience_s:g} s"
        else:
            self.result = self._reason or _result_of(process.returncode, output, errors)


def _result_of(status: int, output: bytes, errors: bytes) -> Outcome | str:
    if status < 0:
        return f"it was ended by signal {-status}"
    if status:
        return errors.decode(errors="replace").strip().rpartition("\n")[2] or f"it exited with {status}"
    try:
        return msgspec.json.decode(output, type=Outcome)
    except msgspec.DecodeError as error:
        return f"its answer cannot be read: {error}"
