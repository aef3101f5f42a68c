"""What every benchmark is given, and what it gives back."""

import gc
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path


class SkippedError(Exception):
    """The benchmark lacks something. The message says what."""


class WrongAnswerError(Exception):
    """The time of a wrong answer is worth nothing."""


@dataclass(frozen=True)
class Setting:
    data: Path
    scratch: Path
    scale: float
    repeats: int

    def scaled(self, size: int) -> int:
        return max(1, round(size * self.scale))

    def data_file(self, name: str) -> Path:
        if not (self.data / name).is_file():
            raise SkippedError(f"needs {name} in the folder given by --data")
        return self.data / name

    def best(self, measure: Callable[[], float]) -> float:
        """Noise only ever adds time."""
        return min(measure() for _ in range(self.repeats))


@dataclass(frozen=True)
class Figure:
    """The target bounds the ratio to the baseline or, without a baseline, the seconds."""

    what: str
    seconds: float
    baseline: str = ""
    baseline_seconds: float | None = None
    target: float | None = None

    @property
    def score(self) -> float:
        return self.seconds / self.baseline_seconds if self.baseline_seconds else self.seconds

    @property
    def is_missed(self) -> bool:
        return self.target is not None and self.score > self.target


@dataclass(frozen=True)
class Amount:
    """What is measured in another unit than seconds. The target bounds it."""

    what: str
    value: float
    unit: str
    target: float | None = None

    @property
    def is_missed(self) -> bool:
        return self.target is not None and self.value > self.target


def desbordante_python() -> str:
    """Desbordante is AGPL, so it lives in an environment of its own."""
    if python := os.environ.get("DESBORDANTE_PYTHON"):
        return python
    raise SkippedError("needs DESBORDANTE_PYTHON, an interpreter that has desbordante==2.5.0")


def expect(what: str, got: object, wanted: object) -> None:
    if got != wanted:
        raise WrongAnswerError(f"{what}: got {got!r:.400}, expected {wanted!r:.400}")


def seconds_of(work: Callable[[], object]) -> float:
    gc.collect()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def run_command(
    *arguments: str | Path, status: int, env: Mapping[str, str] | None = None
) -> tuple[float, subprocess.CompletedProcess[str]]:
    """Time the installed `graphwarden` command, from its start to its exit."""
    command = [Path(sys.executable).with_name("graphwarden"), *arguments]
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, env=env)
    seconds = time.perf_counter() - start
    expect(f"exit status ({done.stderr.strip()[-300:]})", done.returncode, status)
    return seconds, done
