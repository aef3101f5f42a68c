"""Reading the log of a process that is still writing it. Tests and .ci use this too."""

import re
import time
from pathlib import Path
from subprocess import Popen
from typing import Any

PATIENCE_S = 900  # A first start compiles kernels, or fetches Kafka.


def whole_lines(log: Path) -> str:
    """Without a last line that is not yet ended: half an address can look like a whole one."""
    data = log.read_bytes()
    return data[: data.rfind(b"\n") + 1].decode(errors="replace")


def wait_for_line(
    process: "Popen[Any]", log: Path, pattern: str, seconds: float = PATIENCE_S
) -> re.Match[str]:
    """Raises `ChildProcessError`, with the log's end, if the process ends or the time runs out first."""
    deadline = time.monotonic() + seconds
    while process.poll() is None and time.monotonic() < deadline:
        if found := re.search(pattern, whole_lines(log)):
            return found
        time.sleep(0.02)
    state = f"gave up after {seconds} s" if process.poll() is None else f"status {process.returncode}"
    raise ChildProcessError(f"no {pattern!r} in {log} ({state}):\n{whole_lines(log)[-3000:]}")


def listening_address(process: "Popen[Any]", log: Path) -> str:
    """The `HOST:PORT` of a daemon, whether it logs text or JSON."""
    return wait_for_line(process, log, r"listening on http://([\d.]+:\d+)")[1]
