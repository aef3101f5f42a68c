"""A real broker and real daemons, on loopback."""

import re
import shutil
import socket
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

from prometheus_client.parser import text_string_to_metric_families

from benchmarks.measuring import SkippedError, WrongAnswerError, expect

_KAFKA_LOCAL = Path(__file__).resolve().parents[1] / "deploy" / "kafka-local"
PATIENCE_S = 900  # A first start compiles kernels, or fetches Kafka.


class Daemon:
    def __init__(self, process: "subprocess.Popen[bytes]", log: Path) -> None:
        self.process, self._log = process, log
        self.address = _wait_for_line(process, log, r"listening on http://(\S+)\n")[1]

    def wait_for(self, condition: Callable[[Counter[str]], bool], pause_s: float = 0.02) -> Counter[str]:
        """Metrics are named without their prefix, and with their labels' values after spaces."""
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline and self.process.poll() is None:
            if condition(metrics := self._metrics()):
                return metrics
            time.sleep(pause_s)
        raise WrongAnswerError(f"the daemon has stalled or died: {self._log.read_text()[-2000:]}")

    def _metrics(self) -> Counter[str]:
        with closing(HTTPConnection(self.address, timeout=PATIENCE_S)) as connection:
            try:
                connection.request("GET", "/metrics")
                text = connection.getresponse().read().decode()
            except ConnectionError:
                text = ""
        families: Any = text_string_to_metric_families(text)
        return Counter(
            {
                " ".join([sample.name.removeprefix("graphwarden_"), *sample.labels.values()]): int(
                    sample.value
                )
                for family in families
                for sample in family.samples
            }
        )


class LocalBroker:
    def __init__(self, folder: Path) -> None:
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._folder, self._port = folder, free.getsockname()[1]
        self.address = f"127.0.0.1:{self._port}"

    def start(self) -> None:
        log = self._folder.with_suffix(".log")
        with log.open("w") as output:
            command = [str(_KAFKA_LOCAL), str(self._port), str(self._folder)]
            self._process = subprocess.Popen(command, stdout=output, stderr=output)
        _wait_for_line(self._process, log, "Kafka Server started")

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()


@contextmanager
def local_broker(scratch: Path) -> Iterator[LocalBroker]:
    if not (shutil.which("java") and shutil.which("mvn")):
        raise SkippedError("needs Java and Maven, for a Kafka broker")
    broker = LocalBroker(scratch / "kafka")
    try:
        broker.start()
        yield broker
    finally:
        broker.kill()


@contextmanager
def running_daemon(flags: Mapping[str, object], log: Path, *config: Path) -> Iterator[Daemon]:
    """It is killed at the end."""
    command: list[str | Path] = [sys.executable, "-m", "graphwarden", "run", *config, "--listen=127.0.0.1:0"]
    command += (f"{flag}={value}" for flag, value in flags.items())
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as process:
        try:
            yield Daemon(process, log)
            expect(f"the daemon's life ({log.read_text()[-500:]})", process.poll() in (None, 0), True)
        finally:
            process.kill()


def _wait_for_line(process: "subprocess.Popen[bytes]", log: Path, pattern: str) -> re.Match[str]:
    deadline = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline and process.poll() is None:
        if found := re.search(pattern, log.read_text()):
            return found
        time.sleep(0.02)
    raise WrongAnswerError(f"{process.args!r} has not started: {log.read_text()[-2000:]}")
