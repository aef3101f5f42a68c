"""examples/postgres, on a real PostgreSQL, Debezium on Kafka Connect, and broker."""

import json
import shutil
import sys
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import pytest

from benchmarks.process_logs import listening_address, wait_for_line
from snapshots.store.store import Store
from tests.cdc.rig import graph_in
from tests.daemon.client import Client
from tests.databases.servers import postgres_server, started
from tests.kafka.broker import Broker, wait_until

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = ROOT / "examples" / "postgres"
NOTES = "(SELECT string_agg(md5(n::text), '') FROM generate_series(1, 400) n)"  # Too long to stay in its row.
TABLES = ("customers", "warehouses", "orders")
# By topic prefix, what each connector adds to the example's.
FORMS = {
    "shop": "",
    "bare": """
        key.converter=org.apache.kafka.connect.json.JsonConverter
        key.converter.schemas.enable=false
        value.converter.schemas.enable=false
        decimal.handling.mode=double
    """,
    "flat": """
        provide.transaction.metadata=false
        transforms=flatten
        transforms.flatten.type=io.debezium.transforms.ExtractNewRecordState
        transforms.flatten.add.fields=op,table,lsn,source.ts_ms,source.snapshot,source.txId
        transforms.flatten.delete.tombstone.handling.mode=rewrite
    """,
    "headers": """
        key.converter=org.apache.kafka.connect.storage.StringConverter
        transforms=flatten
        transforms.flatten.type=io.debezium.transforms.ExtractNewRecordState
        transforms.flatten.add.headers=op,table,lsn,source.ts_ms,source.snapshot,transaction.id,transaction.total_order
    """,
}


@pytest.fixture
def postgres(tmp_path):
    """The port of a new server, and a way to run SQL on it."""
    if not all(map(shutil.which, ("java", "mvn", "openssl"))):
        pytest.skip("needs java, mvn and openssl on the PATH")
    with postgres_server(tmp_path) as server:
        yield server.port, server.sql


def connector(folder, prefix, port):
    names = "".join(f"{key}={prefix}\n" for key in ("name", "topic.prefix", "slot.name", "publication.name"))
    example = (EXAMPLE / "debezium.properties").read_text()
    (path := folder / f"{prefix}.properties").write_text(
        f"{example}{names}database.port={port}\n{FORMS[prefix]}"
    )
    return path


@contextmanager
def daemon(folder, prefix, broker):
    run = [
        sys.executable,
        "-m",
        "graphwarden",
        "run",
        EXAMPLE / "graphwarden.yaml",
        "--store",
        folder / prefix,
    ]
    run += ["--kafka", broker.address, "--listen", "127.0.0.1:0", "--idle-clock", "off"]
    # Only lateness keeps its transactions whole, and Debezium may send one in two polls.
    run += ["--lateness", "5s" if prefix == "flat" else "1s"]
    if prefix != "shop":
        topics = [f"public.{table}" for table in TABLES] + ["transaction"] * (prefix != "flat")
        run += [f"--topic={prefix}.{topic}" for topic in topics]
    with started(log := folder / f"{prefix}.log", *run) as process:
        client = Client(listening_address(process, log))
        client.wait_for_line = partial(wait_for_line, process, log)
        yield client


@pytest.mark.kafka
@pytest.mark.slow
def test_an_update_opens_a_violation_and_its_fix_closes_it(tmp_path, postgres):
    port, sql = postgres
    sql((EXAMPLE / "shop.sql").read_text())
    sql(f"UPDATE customers SET notes = {NOTES} WHERE id = 1")
    broker = Broker(tmp_path)
    with ExitStack() as servers:
        servers.callback(broker.kill)
        broker.start()
        connect = [ROOT / "deploy" / "connect-local", broker.address, tmp_path / "connect"]
        connect += [connector(tmp_path, prefix, port) for prefix in FORMS]
        debezium = servers.enter_context(started(tmp_path / "connect.log", *connect))
        clients = {prefix: servers.enter_context(daemon(tmp_path, prefix, broker)) for prefix in FORMS}
        for prefix in FORMS:
            wait_for_line(debezium, tmp_path / "connect.log", f"-{prefix}-.*Starting streaming")

        def all_show(matches, nodes):
            return all(
                [each["match"] for each in client.violations()] == matches
                and client.metric("graph_nodes") == nodes
                for client in clients.values()
            )

        sql("UPDATE orders SET warehouse = 'graz' WHERE id = 7")
        for client in clients.values():
            client.wait_for_line("snapshot is loaded, with 6 rows")
        wait_until(lambda: all_show([{"c": "Customer:1", "o": "Order:7", "w": "Warehouse:graz"}], 6))
        sql("UPDATE orders SET warehouse = 'lyon' WHERE id = 7")
        wait_until(lambda: all_show([], 6))

        # Each spans two topics, and is whole only at its end.
        sql("UPDATE customers SET country = 'AT' WHERE id = 1; UPDATE orders SET warehouse = 'graz'")
        sql("UPDATE customers SET id = 3 WHERE id = 1")
        sql("DELETE FROM orders WHERE id = 8; DELETE FROM customers WHERE id = 2")
        wait_until(lambda: all_show([], 4))
        ada = {"id": 3, "name": "Ada", "country": "AT", "notes": sql(f"SELECT {NOTES}")}
        for prefix in FORMS:
            with Store.open_read_only(tmp_path / prefix) as store:
                graph = graph_in(store)
            assert graph["Customer:3"] == ("Customer", ada)
            assert graph["Order:7"][1] == {
                "total": 19.99,
                "placed": 20458 if prefix == "bare" else "2026-01-05",
            }
            assert graph["Order:7/PLACED(customer_id)"] == ("Customer:3", "PLACED", "Order:7", {})

        del clients["flat"], clients["headers"]  # Flattening drops a truncate.
        sql("TRUNCATE orders")
        wait_until(lambda: all_show([], 3))
        assert [(each.is_ready(), each.metric("graph_edges")) for each in clients.values()] == [(True, 0)] * 2

    for prefix in FORMS:
        with Store.open_read_only(tmp_path / prefix) as store:
            assert [json.loads(line)["change"] for line in store.changes()] == ["opened", "closed"]
            assert (list(store.dead_letters()), store.state.timeouts, store.state.duplicates) == ([], 0, 0)
