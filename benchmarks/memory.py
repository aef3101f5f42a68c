"""How much memory some work takes."""

import mmap
import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

from benchmarks.measuring import SkippedError

Outcome = TypeVar("Outcome")

_STATM = Path("/proc/self/statm")


def require_resident_bytes() -> None:
    if not _STATM.exists():
        raise SkippedError("needs Linux, to read how much memory is in use")


def resident_bytes() -> int:
    return int(_STATM.read_text().split()[1]) * mmap.PAGESIZE


def in_own_process(work: Callable[..., Outcome], *arguments: object) -> Outcome:
    """One whose memory no earlier work has shaped."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(work, *arguments).result()
