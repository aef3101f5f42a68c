"""examples/postgres, on a real PostgreSQL, Debezium on Kafka Connect, and broker."""

import getpass
import json
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from snapshots.store.store import Store
from tests.cdc.rig import graph_in
from tests.daemon.client import Client
from tests.kafka.broker import Server, free_ports, wait_until

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = ROOT / "examples" / "postgres"
NOTES = "(SELECT string_agg(md5(n::text), '') FROM generate_series(1, 400) n)"  # Too long to stay in its row.


@contextmanager
def started(log, *command, **options):
    with (
        log.open("w") as output,
        subprocess.Popen(command, stdout=output, stderr=output, **options) as process,
    ):

        def says(pattern):
            assert process.poll() is None, log.read_text()
            return re.search(pattern, log.read_text())

        try:
            yield says
        finally:
            process.terminate()
            try:
                process.wait(20)
            finally:
                process.kill()


@pytest.fixture
def postgres(tmp_path):
    """The port of a new server, and a way to run SQL on it."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if not (found and shutil.which("java") and shutil.which("mvn")):
        pytest.skip("needs PostgreSQL's server (initdb), and java and mvn on the PATH")
    tools, (port,) = Path(found).resolve().parent, free_ports(1)

    def sql(text):
        command = [tools / "psql", "-h", "127.0.0.1", "-p", str(port), "-U", "postgres", "-Atc", text]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()

    with tempfile.TemporaryDirectory() as folder:
        options = {"cwd": folder}
        if getpass.getuser() == "root":  # PostgreSQL refuses to run as root.
            shutil.chown(folder, "postgres")
            options["user"] = "postgres"
        create = [tools / "initdb", "-D", "data", "-U", "postgres", "-A", "trust", "--no-sync"]
        subprocess.run(create, check=True, capture_output=True, **options)
        serve = ["-D", "data", "-h", "127.0.0.1", "-p", str(port), "-k", "", "-c", "wal_level=logical"]
        with started(tmp_path / "postgres.log", tools / "postgres", *serve, **options) as says:
            wait_until(lambda: says("ready to accept connections"))
            yield port, sql


@pytest.mark.kafka
@pytest.mark.slow
def test_an_update_opens_a_violation_and_its_fix_closes_it(tmp_path, postgres):
    (port, sql), store = postgres, tmp_path / "store"
    sql((EXAMPLE / "shop.sql").read_text())
    sql(f"UPDATE customers SET notes = {NOTES} WHERE id = 1")
    connector = tmp_path / "debezium.properties"
    connector.write_text((EXAMPLE / connector.name).read_text().replace("5432", str(port)))
    broker = Server(tmp_path, *free_ports(1))
    with ExitStack() as servers:
        servers.callback(broker.kill)
        broker.start()
        connect = ROOT / "deploy" / "connect-local", broker.address, tmp_path / "connect", connector
        debezium_says = servers.enter_context(started(tmp_path / "connect.log", *connect))
        run = [sys.executable, "-m", "graphwarden", "run", EXAMPLE / "graphwarden.yaml", "--store", store]
        flags = "--kafka", broker.address, "--listen", "127.0.0.1:0", "--lateness", "500ms"
        daemon_says = servers.enter_context(started(tmp_path / "run.log", *run, *flags))
        client = Client(wait_until(lambda: daemon_says(r"listening on http://([\d.:]+)\D"))[1])
        wait_until(lambda: debezium_says("Starting streaming"), 900)

        def broken():
            return [each["match"] for each in client.violations()]

        sql("UPDATE orders SET warehouse = 'graz' WHERE id = 7")
        wait_until(lambda: daemon_says("snapshot is loaded, with 6 rows"), 600)
        assert wait_until(broken) == [{"c": "Customer:1", "o": "Order:7", "w": "Warehouse:graz"}]
        sql("UPDATE orders SET warehouse = 'lyon' WHERE id = 7")
        wait_until(lambda: not broken())

        # Each spans two topics, and is whole only at its end.
        sql("UPDATE customers SET country = 'AT' WHERE id = 1; UPDATE orders SET warehouse = 'graz'")
        sql("UPDATE customers SET id = 3 WHERE id = 1")
        sql("DELETE FROM orders WHERE id = 8; DELETE FROM customers WHERE id = 2")
        wait_until(lambda: client.metric("graph_nodes") == 4)
        with Store.open_read_only(store) as stored:
            graph = graph_in(stored)
        assert graph["Customer:3"] == (
            "Customer",
            {"id": 3, "name": "Ada", "country": "AT", "notes": sql(f"SELECT {NOTES}")},
        )
        assert graph["Order:7"] == ("Order", {"total": 19.99, "placed": "2026-01-05"})
        assert graph["Order:7/PLACED(customer_id)"] == ("Customer:3", "PLACED", "Order:7", {})
        sql("TRUNCATE orders")
        wait_until(lambda: (client.metric("graph_nodes"), client.metric("graph_edges")) == (3, 0))
        assert client.is_ready()

    with Store.open_read_only(store) as stored:
        assert [json.loads(line)["change"] for line in stored.changes()] == ["opened", "closed"]
        assert (list(stored.dead_letters()), stored.state.timeouts, stored.state.duplicates) == ([], 0, 0)
