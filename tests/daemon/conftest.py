import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from graphwarden.daemon.daemon import Daemon
from graphwarden.daemon.settings import Address, DaemonSettings
from ingest.stream.source import Partition, Poll, Records
from monitor.rules import parse_rules
from tests.daemon.client import Client
from tests.kafka.broker import wait_until
from tests.stream.rig import as_value

_PARTITION = Partition("t", 0)


class ListSource:
    """One partition, to which a test adds records."""

    def __init__(self):
        self.values, self.problem = [], None

    def send(self, *records):
        self.values += [as_value(record) for record in records]

    def start(self, positions):
        self._position = positions.get(_PARTITION, 0)

    def poll(self, timeout_s, paused):
        time.sleep(timeout_s / 10)
        if self.problem:
            return Poll(problem=self.problem)
        start, values = self._position, self.values[self._position :]
        self._position += len(values)
        records = Records(_PARTITION, range(start, self._position), [0] * len(values), values)
        return Poll([records] if values else [], {_PARTITION: self._position}, {_PARTITION: self._position})

    def close(self):
        pass


@pytest.fixture
def source():
    return ListSource()


@pytest.fixture
def running(tmp_path, source):
    """Runs a daemon on the test's one store, and yields a client once `events` are applied."""

    @contextmanager
    def running(rules, events=0, functions=None, waivers=None, sink=None, **settings):
        defaults = {"listen": Address("127.0.0.1", 0), "lateness_ms": 0, "idle_clock": "off"}
        settings = DaemonSettings(store=tmp_path / "store", **defaults | settings)
        if isinstance(rules, str):
            rules = parse_rules(rules, functions=dict.fromkeys(functions or {}, 1))
        with (
            Daemon(rules, source, settings, waivers=waivers, sink=sink, functions=functions or {}) as daemon,
            ThreadPoolExecutor(1) as thread,
        ):
            run = thread.submit(daemon.run)
            try:
                wait_until(
                    lambda: (
                        run.done() or (not daemon.status.unready and daemon.status.state.events >= events)
                    ),
                    600,
                )
                yield Client(daemon.address)
            finally:
                daemon.stop()
                run.result()

    return running
