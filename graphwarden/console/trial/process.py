"""Starts a trial's process, and waits for it within a limit."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import msgspec

from graphwarden.console.trial.model import Trial, TrialRequest

# With -P, a folder where the daemon was started is not taken for a package.
_COMMAND = (sys.executable, "-P", "-m", "graphwarden.console.trial")


class TrialRunner:
    """For any thread. `close` ends what is running."""

    def __init__(self, store: Path) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._running: subprocess.Popen[bytes] | None = None
        self._is_closed = False

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            if self._running is not None:
                self._running.kill()

    def run(self, request: TrialRequest, limit_s: float) -> tuple[Trial | None, str | None]:
        """How far it got, and why it did not finish, if so."""
        pipe = subprocess.PIPE
        try:
            with self._lock:
                if self._is_closed:
                    return None, "the console is stopping"
                if self._running is not None:
                    return None, "another rule is being tried, and only one is at a time"
                command = [*_COMMAND, str(os.getpid()), str(self._store)]
                process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, process_group=0)
                self._running = process
        except OSError as error:
            return None, f"it could not be started: {error}"
        try:
            output, errors = process.communicate(msgspec.json.encode(request), limit_s)
            failure = _failure(process.returncode, errors)
        except subprocess.TimeoutExpired:
            process.kill()
            output, failure = process.communicate()[0], f"it had not finished after {limit_s:g} s"
        with self._lock:
            self._running = None
        lines = output.split(b"\n")[:-1]
        return msgspec.json.decode(lines[-1], type=Trial) if lines else None, failure


def _failure(status: int, errors: bytes) -> str | None:
    if status < 0:
        return f"it was ended by signal {-status}, perhaps for lack of memory"
    last_line = errors.decode(errors="replace").strip().rpartition("\n")[2]
    return (last_line or f"it exited with {status}") if status else None
