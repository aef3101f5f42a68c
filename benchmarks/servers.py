"""A real broker and real daemons, on loopback."""

import shutil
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
from benchmarks.ports import free_ports
from benchmarks.process_logs import PATIENCE_S, listening_address, wait_for_line, whole_lines

_KAFKA_LOCAL = Path(__file__).resolve().parents[1] / "deploy" / "kafka-local"


class Daemon:
    def __init__(self, process: "subprocess.Popen[bytes]", log: Path) -> None:
        self.process, self._log = process, log
        self.address = listening_address(process, log)

    def wait_for(self, condition: Callable[[Counter[str]], bool], pause_s: float = 0.02) -> Counter[str]:
        """Metrics are named without their prefix, and with their labels' values after spaces."""
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline and self.process.poll() is None:
            if condition(metrics := self._metrics()):
                return metrics
            time.sleep(pause_s)
        raise WrongAnswerError(f"the daemon has stalled or died: {whole_lines(self._log)[-2000:]}")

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
        self._folder, (self._port,) = folder, free_ports(1)
        self.address = f"127.0.0.1:{self._port}"

    def start(self) -> None:
        log = self._folder.with_suffix(".log")
        with log.open("w") as output:
            command = [str(_KAFKA_LOCAL), str(self._port), str(self._folder)]
            self._process = subprocess.Popen(command, stdout=output, stderr=output)
        wait_for_line(self._process, log, "Kafka Server started")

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
            expect(f"the daemon's life ({whole_lines(log)[-500:]})", process.poll() in (None, 0), True)
        finally:
            process.kill()
