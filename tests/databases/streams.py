"""What `init` writes, run as it is: Debezium on Kafka Connect, a broker and the daemon."""

import shutil
import sys
from contextlib import ExitStack, contextmanager

import pytest

from benchmarks.process_logs import listening_address, wait_for_line
from snapshots.store.store import Store
from tests.cdc.rig import graph_in
from tests.daemon.client import Client
from tests.databases.servers import DEPLOY, started
from tests.kafka.broker import Broker, wait_until


@contextmanager
def broker_in(folder):
    if not all(map(shutil.which, ("java", "mvn", "openssl"))):
        pytest.skip("needs java, mvn and openssl on the PATH")
    broker = Broker(folder)
    with ExitStack() as stack:
        stack.callback(broker.kill)
        broker.start()
        yield broker


class Stream:
    """Of a project in `folder`. Both programs stop with `stack`."""

    def __init__(self, stack, cli, folder, broker):
        self._stack, self._cli, self.folder, self._broker = stack, cli, folder, broker
        self.start_connector()
        run = [sys.executable, "-m", "graphwarden", "run", folder / "graphwarden.yaml", "--lateness", "1s"]
        self._daemon = stack.enter_context(started(folder / "daemon.log", *run, "--listen", "127.0.0.1:0"))
        self.client = Client(listening_address(self._daemon, folder / "daemon.log"))
        self.wait_for("snapshot is loaded")

    def start_connector(self):
        log = self.folder / "connect.log"
        command = [DEPLOY / "connect-local", self._broker.address, self.folder / "connect"]
        self._connector = self._stack.enter_context(
            started(log, *command, self.folder / "debezium.properties")
        )
        line = wait_for_line(self._connector, log, "Starting streaming|Task threw|Stopping after")[0]
        assert line == "Starting streaming", log.read_text()[-5000:]

    def stop_connector(self):
        self._connector.terminate()
        self._connector.wait()

    def wait_for(self, pattern):
        wait_for_line(self._daemon, self.folder / "daemon.log", pattern, 300)

    def graph(self):
        with Store.open_read_only(self.folder / "store") as store:
            assert [letter.reason for letter in store.dead_letters()] == []
            return graph_in(store)

    def differences(self, url, *flags):
        done = self._cli("reconcile", self.folder / "store", url, "--wait", "0s", *flags)
        assert done.status == bool(done.lines), done.err
        return done.lines

    def agrees_with(self, url, seconds=60):
        """Waits until no row differs, and none is in flight."""

        def agrees():
            return self._cli("reconcile", self.folder / "store", url, "--wait", "0s").err.endswith(
                "no drift.\n"
            )

        try:
            wait_until(agrees, seconds)
        except AssertionError:
            pytest.fail("\n".join(map(str, self.differences(url))), pytrace=False)
        return self.graph()
