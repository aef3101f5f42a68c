"""A database, read directly, gives the graph that its change stream gives through the connector of `init`."""

import json
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.databases.servers import mysql_server, postgres_server
from tests.databases.streams import Stream, broker_in
from tests.kafka.broker import wait_until

pytestmark = pytest.mark.trial

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with broker_in(tmp_path_factory.mktemp("broker")) as broker:
        yield broker


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def init(cli, url, broker, name):
    done = cli("init", url, "--output", name, "--kafka", broker.address, "--name", name, "--mine", "off")
    assert done.status == 0, done.err
    return Path(name).absolute()


def ask_for_snapshot(broker, name, table):
    signal = {"type": "execute-snapshot", "data": {"data-collections": [table], "type": "incremental"}}
    broker.send(f"{name}.signals", [json.dumps(signal).encode()], key=name.encode())


def test_postgres(cli, stack, tmp_path, broker):
    server = stack.enter_context(postgres_server(tmp_path))
    server.sql((HERE / "postgres.sql").read_text())
    project, url = init(cli, server.url(), broker, "pg"), server.url()
    server.sql((project / "setup.sql").read_text())
    stream = Stream(stack, cli, project, broker)
    graph = stream.agrees_with(url)
    assert graph["Order:7:2026-01-05"][1]["total"] == 19.99
    assert graph["SouthSidePart:P1/NORTH(north_sku)"][2] == "NorthPart:p1"
    assert len(graph["Kind:AQ=="][1]) == 40

    server.sql("UPDATE kinds SET id = id || '\\x00'::bytea")  # Now each value comes from the log.
    server.sql("UPDATE orders SET placed = '2024-01-01' WHERE id = 7")  # It moves to another partition.
    server.sql("UPDATE steps SET id = id + 1")
    server.sql(
        'DELETE FROM favourites; INSERT INTO favourites VALUES (2, 1); UPDATE "South Side".parts SET sku '
        "= 'Q'"
    )
    graph = stream.agrees_with(url)
    assert [graph[f"Step:{n}"][1]["title"] for n in (2, 3, 4)] == ["wash", "rinse", "dry"]
    assert "Order:7:2024-01-01" in graph
    server.sql("TRUNCATE orders CASCADE")
    assert "Order:7:2024-01-01" not in stream.agrees_with(url)

    server.sql("ALTER PUBLICATION pg DROP TABLE customers")
    server.sql("UPDATE customers SET name = 'Eve' WHERE id = 1")
    server.sql("ALTER PUBLICATION pg ADD TABLE customers")
    drift = {"name": {"database": "Eve", "graph": "Ada"}}
    assert [row["columns"] for row in stream.differences(url, "--wait", "30s")] == [drift]
    ask_for_snapshot(broker, "pg", "public.customers")
    stream.agrees_with(url)


@pytest.mark.parametrize(
    ("product", "options"),
    [("MySQL", []), ("MySQL", ["--binlog-transaction-compression=ON"]), ("MariaDB", [])],
    ids=["mysql", "compressed", "mariadb"],
)
def test_mysql(cli, stack, tmp_path, broker, product, options):
    server = stack.enter_context(mysql_server(tmp_path, product, *options))
    server.sql((HERE / "mysql.sql").read_text(), None)
    name, url = f"my{server.port}", server.url()
    stream = Stream(stack, cli, init(cli, url, broker, name), broker)
    graph = stream.agrees_with(url)
    assert [graph[f"Order:{n}/SITE(site_code)"][2] for n in (7, 8, 9)] == [
        "Site:lyon",
        "Site:graz",
        "Site:koln",
    ]
    assert graph["Site:koln"][1]["code"] == "Köln"

    server.sql("SET sql_mode = ''; UPDATE kinds SET id = REVERSE(id)")
    server.sql(
        "BEGIN; UPDATE orders SET total = 1; UPDATE orders SET total = 2 WHERE id = 10;"
        "UPDATE orders SET total = 1 WHERE id = 10; UPDATE orders SET total = 2 WHERE id = 10; COMMIT"
    )
    assert stream.agrees_with(url)["Order:10"][1]["total"] == 2

    server.sql("UPDATE orders SET id = 70 WHERE id = 7; UPDATE sites SET code = 'Wien' WHERE code = 'graz'")
    server.sql("UPDATE customers SET id = 30 WHERE id = 3")
    graph = stream.agrees_with(url)
    assert graph["Note:1/ORDER_LINE(order_id,line)"][2] == "OrderLine:70:2"
    assert graph["Customer:30-[VISITS]->Site:wien"][3] == {"customer_id": 30, "site_code": "Wien", "times": 2}

    server.sql("BEGIN; DELETE FROM customers WHERE id = 1; INSERT INTO customers (id) VALUES (4); COMMIT")
    server.sql("DELETE FROM sites WHERE code = 'köln'; DELETE FROM folders WHERE id = 1")
    graph = stream.agrees_with(url)
    assert not graph.keys() & {"Order:70", "OrderLine:70:2", "Note:1", "Folder:3", "Order:9/SITE(site_code)"}

    server.sql("SET sql_log_bin = 0; UPDATE customers SET name = 'Eve' WHERE id = 2")
    assert [row["id"] for row in stream.differences(url)] == ["Customer:2"]
    ask_for_snapshot(broker, name, "shop.customers")
    stream.agrees_with(url)


def test_mysql_loses_no_change_to_a_failover_or_a_reset(cli, stack, tmp_path, broker):
    first, second = (stack.enter_context(mysql_server(tmp_path, "MySQL")) for _ in range(2))
    source = f"SOURCE_HOST = '127.0.0.1', SOURCE_PORT = {first.port}, SOURCE_USER = 'root'"
    second.sql(f"CHANGE REPLICATION SOURCE TO {source}, SOURCE_AUTO_POSITION = 1; START REPLICA", None)
    first.sql((HERE / "mysql.sql").read_text() + "FLUSH BINARY LOGS;" * 5, None)
    stream = Stream(stack, cli, init(cli, first.url(), broker, "failover"), broker)
    first.sql("UPDATE orders SET total = 1 WHERE id = 7")
    stream.agrees_with(first.url())
    wait_until(lambda: second.sql("SELECT @@gtid_executed", None) == first.sql("SELECT @@gtid_executed"))

    stream.stop_connector()
    settings = stream.folder / "debezium.properties"
    settings.write_text(settings.read_text().replace(f"port={first.port}", f"port={second.port}"))
    stream.start_connector()
    first.sql("UPDATE orders SET total = 2 WHERE id = 7")
    assert stream.agrees_with(first.url())["Order:7"][1]["total"] == 2

    second.sql(
        "STOP REPLICA; FLUSH PRIVILEGES; UPDATE orders SET total = 3 WHERE id = 7; UPDATE orders SET total "
        "= 4 WHERE id = 7"
    )
    assert stream.agrees_with(second.url())["Order:7"][1]["total"] == 4

    stream.stop_connector()
    second.sql("RESET BINARY LOGS AND GTIDS; FLUSH PRIVILEGES")
    (stream.folder / "connect" / "offsets").unlink()
    stream.start_connector()
    second.sql("UPDATE orders SET total = 5 WHERE id = 7")
    assert stream.agrees_with(second.url())["Order:7"][1]["total"] == 5
    stream.wait_for("have gone back")
