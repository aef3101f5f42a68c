"""`init`, a database as an input, and `reconcile`, on a real PostgreSQL."""

import shutil
import time
from pathlib import Path

import pytest

from graphwarden import reconciliation
from graphwarden.config.mapping import load_mapping
from graphwarden.scaffold import project
from ingest.databases.address import parse_address
from ingest.databases.session import open_session
from ingest.databases.snapshot import snapshot_events
from tests.cdc.envelopes import change
from tests.cdc.rig import Rig
from tests.databases.servers import postgres_server

PASSWORD = "p@ss/w:rd#1"
SHOP = """
CREATE TABLE customers (id int PRIMARY KEY, country text, currency text);
CREATE TABLE orders (id int PRIMARY KEY, customer_id int, total numeric(10, 2));
INSERT INTO customers SELECT n, (ARRAY['FR', 'CH', 'US'])[n % 3 + 1], (ARRAY['EUR', 'CHF', 'USD'])[n % 3 + 1]
FROM generate_series(1, 300) n;
INSERT INTO orders VALUES (7, 1, 19.99), (8, 2, 250), (9, 3, 5);
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with postgres_server(tmp_path_factory.mktemp("postgres"), wal_level="replica") as server:
        server.sql(Path(__file__).with_name("postgres.sql").read_text())
        server.sql(f"CREATE ROLE reader LOGIN PASSWORD '{PASSWORD}' IN ROLE pg_read_all_data")
        yield server


@pytest.fixture
def shop(server, cli):
    """The URL of a new database, with its project in the working folder."""
    server.sql("DROP DATABASE IF EXISTS shop")
    server.sql("CREATE DATABASE shop")
    server.sql(SHOP, "shop")
    assert cli("init", server.url("shop"), "--mine", "off").status == 0
    return server.url("shop")


def test_init_maps_a_schema_and_its_rules_find_what_is_wrong(server, cli):
    url = server.url(login=f"reader:{PASSWORD}")
    done = cli("init", url, "--output", "out", "--mine", "off")
    for line in (
        "public.orders (customer_id) refers to public.customers",
        "The table public.audit: it has no primary key",
        "The column password_hash of public.customers",
        "ALTER SYSTEM SET wal_level = logical;",
        'ALTER ROLE "reader" REPLICATION;',
        'ALTER TABLE "public"."steps" REPLICA IDENTITY FULL;',
        "loses the changes of public.Größen.",
        "CREATE PUBLICATION graphwarden_postgres",
    ):
        assert line in done.out
    assert "stripe_customer_id" not in done.out
    written = "".join(path.read_text() for path in Path("out").rglob("*.*"))
    assert "database.password=${env:PGPASSWORD}" in written
    assert "w:rd" not in written + done.out + done.err

    tables = load_mapping(Path("out/mapping.yaml")).tables
    assert [each.label for each in tables if "parts" in each.name or each.ends] == [
        "SouthSidePart",
        "NorthPart",
        "FAVOURITES",
    ]
    server.sql("UPDATE categories SET parent_id = 2 WHERE id = 1")
    found = cli("check", "out/rules", url, "--mapping", "out/mapping.yaml")
    assert sorted(line["match"]["row"] for line in found.lines) == [
        "Category:1",
        "Category:2",
        "Order:9:2026-02-01",
    ]


def test_init_overwrites_nothing(cli, shop):
    shutil.rmtree("rules")
    Path("graphwarden.yaml").unlink()
    done = cli("init", shop)
    assert (done.status, "mapping.yaml exists" in done.err, Path("graphwarden.yaml").exists()) == (
        2,
        True,
        False,
    )


def test_a_part_of_the_rows_shows_no_key(server, cli, shop, monkeypatch):
    server.sql("ALTER TABLE customers ADD email text; UPDATE customers SET email = md5(id::text)", "shop")
    cli("init", shop, "--output", "whole")
    monkeypatch.setattr(project, "_SAMPLE_ROWS", 200)
    monkeypatch.setattr(project, "_LEAST_SAMPLE_OF_A_TABLE", 0)
    cli("init", shop, "--output", "part")
    assert ["SAME c.email" in Path(each, "rules/mined.rules").read_text() for each in ("whole", "part")] == [
        True,
        False,
    ]


def test_init_mines_a_sample_and_mine_and_repair_read_a_database(server, cli, shop):
    server.sql("UPDATE customers SET currency = 'CHF' WHERE id = 3", "shop")
    assert cli("init", shop, "--output", "mined", "--include", "cust*").status == 0
    inputs = shop, "--mapping", "mined/mapping.yaml"
    assert "currency" in Path("mined/rules/mined.rules").read_text()
    assert "currency" in cli("mine", "gfd", *inputs, "--no-cover").out
    Path("euro.rules").write_text('RULE euro MATCH (c:Customer {country: "FR"}) REQUIRE c.currency = "EUR";')
    assert [(each["id"], each["props"]) for each in cli("repair", "euro.rules", *inputs).lines] == [
        ("Customer:3", {"currency": "EUR"})
    ]


@pytest.mark.parametrize(
    ("login", "mapping", "message"),
    [
        ("reader:wrong-pass", "orders: {node: O, key: id}", "password authentication failed"),
        ("postgres", "parts: {node: P, key: sku}", 'could be both "South Side.parts" and "north.parts"'),
        ("postgres", "ordres: {node: O, key: id}", 'no table "ordres"; did you mean "orders"?'),
        ("postgres", "orders: {node: O, key: ident}", 'needs the column "ident"'),
        (
            "postgres",
            "categories: {node: C, key: name, types: {name: integer}}",
            "public.categories, name = ",
        ),
    ],
)
def test_a_database_that_cannot_be_read_is_explained(server, cli, login, mapping, message):
    Path("m.yaml").write_text(f"tables: {{{mapping}}}")
    Path("r.rules").write_text("RULE r MATCH (n) REQUIRE true;")
    done = cli("check", "r.rules", server.url(login=login), "--mapping", "m.yaml")
    assert (done.status, message in done.err, "wrong-pass" in done.err) == (2, True, False), done.err


def test_rows_that_a_policy_hides_are_not_passed_over(server, cli, shop):
    server.sql("ALTER TABLE orders ENABLE ROW LEVEL SECURITY", "shop")
    done = cli("check", "rules", server.url("shop", f"reader:{PASSWORD}"), "--mapping", "mapping.yaml")
    assert (done.status, "row-level security" in done.err) == (2, True)


def test_all_tables_are_read_as_of_one_moment(server, shop):
    with open_session(parse_address(shop)) as session:
        parts = snapshot_events(session, load_mapping(Path("mapping.yaml")), pytest.fail)
        assert len(next(parts)) == 300
        server.sql("DELETE FROM orders", "shop")
        assert len(next(parts)) == 6


def test_reconcile_lists_a_drift_and_its_events_mend_it(server, cli, shop):
    cli("replay", "rules", shop, "--mapping", "mapping.yaml", "--store", "store")
    assert cli("reconcile", "store", shop).status == 0
    server.sql(
        "DELETE FROM orders WHERE id = 7; UPDATE orders SET customer_id = NULL, total = 2.5 WHERE id = 8;"
        "INSERT INTO orders VALUES (10, 1, 1)",
        "shop",
    )
    done = cli("reconcile", "store", shop, "--wait", "0s")
    assert (done.status, "has yet to read" in done.err) == (1, True)
    columns = {"customer_id": {"database": None, "graph": 2}, "total": {"database": 2.5, "graph": 250}}
    assert [(each["id"], each["kind"], each["columns"]) for each in done.lines] == [
        ("Order:10", "missing", {}),
        ("Order:7", "extra", {}),
        ("Order:8", "differs", columns),
    ]
    Path("mend.jsonl").write_text(cli("reconcile", "store", shop, "--wait", "0s", "--format", "events").out)
    cli("replay", "rules", "store", "mend.jsonl", "--store", "mended")
    assert cli("reconcile", "mended", shop).status == 0


def test_reconcile_waits_for_a_change_in_flight(server, shop):
    server.sql("TRUNCATE customers", "shop")
    rig = Rig(Path("store"), mapping=(mapping := load_mapping(Path("mapping.yaml"))))
    rows = [{"id": 7, "customer_id": 1, "total": 19.99}, {"id": 8, "customer_id": 2, "total": 250.0}]
    rig.settled("orders", *(change("c", 1, row) for row in rows))
    rig.settled("other", {"op": "put", "type": "node", "id": "of another source"})

    def deliver(count):
        assert count == 1
        rig.settled("orders", change("c", 2, {"id": 9, "customer_id": 3, "total": 5}))

    result = reconciliation.reconcile(
        Path("store"), parse_address(shop), mapping, 60_000, pytest.fail, deliver
    )
    rig.close()
    assert (result.rows, result.in_flight, result.differences) == (3, 1, [])


def test_a_mending_event_does_not_undo_a_newer_change(server, cli, shop):
    server.sql("TRUNCATE customers", "shop")
    rig = Rig(Path("store"), mapping=load_mapping(Path("mapping.yaml")))
    rig.settled(
        "orders", *(change("c", 1, {"id": n, "total": 0}, ts=time.time_ns() // 10**6) for n in (7, 8))
    )
    mends = cli("reconcile", "store", shop, "--wait", "0s", "--format", "events").lines
    rig.settled("orders", change("u", 2, {"id": 7, "total": 1}, ts=time.time_ns() // 10**6 + 1))
    graph = rig.settled("mend", *mends)
    rig.close()
    assert [graph[f"Order:{n}"][1]["total"] for n in (7, 8, 9)] == [1, 250, 5]
    assert "Order:7/CUSTOMER(customer_id)" not in graph
