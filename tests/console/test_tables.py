"""With a mapping, results, the API and the console name table, key and column."""

import csv
import json
import re
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import urlopen

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from graphwarden.config.mapping import load_mapping
from graphwarden.history.mapping import stored_mapping
from ingest.cdc.settings import ReadOptions
from ingest.mapping.row_finder import RowFinder
from snapshots.store.store import Store
from tests.cdc.envelopes import change
from tests.cdc.rig import Rig
from tests.cli.conftest import cli  # noqa: F401
from tests.console.graphs import node
from tests.console.test_pages import tick
from tests.kafka.broker import wait_until

MAPPING = """
tables:
  public.customers: {node: Customer, key: id}
  public.orders:
    {node: Order, key: [shop, "no"], properties: {total: total_eur},
     edges: [{label: BY, to: public.customers, column: buyer}]}
  likes: {edge: LIKES, from: {table: public.customers, column: who},
    to: {table: public.orders, column: [shop, "no"]}}
  visits: {edge: SAW, key: id, from: {table: public.customers, column: who},
    to: {table: public.customers, column: whom}}
"""
RULES = "RULE total MATCH (o:Order)-[b:BY]->(c:Customer) REQUIRE o.total >= 0;"
KEY = {"shop": "=a:é", "no": "7"}
ROWS = {
    "o": {"table": "public.orders", "key": KEY, "values": {"o.total": "total_eur"}},
    "b": {"table": "public.orders", "key": KEY, "columns": ["buyer"]},
    "c": {"table": "public.customers", "key": {"id": "1"}},
}
SUSPECT = {
    "id": "Order:=a\\:é:7",
    "property": "total",
    "table": "public.orders",
    "key": KEY,
    "columns": ["total_eur"],
}
PLACE = "public.orders (shop==a:é, no=7), column total_eur"


@pytest.fixture(scope="module")
def mapping(tmp_path_factory):
    (path := tmp_path_factory.mktemp("mapping") / "mapping.yaml").write_text(MAPPING)
    return path


@pytest.fixture
def store(tmp_path, mapping):
    rig = Rig(tmp_path / "store", RULES, mapping=load_mapping(mapping))
    rig.settled("shop.public.customers", change("c", 1, {"id": 1}))
    orders = ({"shop": "=a:é", "no": no, "buyer": 1, "total_eur": -1} for no in (7, 8))
    rig.settled("shop.public.orders", *(change("c", 2 + at, each) for at, each in enumerate(orders)))
    rig.close()
    return tmp_path / "store"


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.text("a:\\/-[]>() \n"), min_size=6, max_size=6))
def test_each_id_leads_back_to_its_row(mapping, texts):
    row = dict(zip(("id", "shop", "no", "buyer", "who", "whom"), texts, strict=True))
    finder = RowFinder(load_mapping(mapping))
    for table in finder.mapping.tables:
        for event in table.puts(0, table.row_id(row), row):
            for is_edge in (None, event.label is not None):
                found = finder.find(event.id, is_edge)
                assert (found.table, found.key) == (table, {name: row[name] for name in table.identity})
    assert finder.find("Other:1") is finder.find("Order:1") is None


def test_the_commands_name_them_in_each_format(cli, mapping):  # noqa: F811
    Path("a.rules").write_text(RULES)
    Path("customers.csv").write_text("id\n1\n")
    Path("orders.csv").write_text("shop,no,buyer,total_eur\n=a:é,7,1,-1\n")
    arguments = "a.rules", "customers.csv", "orders.csv", "--mapping", mapping
    [line] = cli("check", *arguments).lines
    assert (line["rows"], line["suspects"]) == (ROWS, [SUSPECT])
    [record] = cli("check", *arguments, "--by", "record").lines
    assert (record["table"], record["key"], record["suspects"][0]["columns"]) == (
        "public.orders",
        KEY,
        ["total_eur"],
    )
    assert PLACE in cli("check", *arguments, "--by", "record", "--format", "table").out
    for command in ("check", "replay"):
        assert cli(command, *arguments).lines[0]["rows"] == ROWS
        assert f"in: {PLACE}" in cli(command, *arguments, "--format", "table").out
        [row] = csv.DictReader(cli(command, *arguments, "--format", "csv").out.splitlines())
        assert (row["table"], row["key"], row["column"]) == ("public.orders", "shop==a:é, no=7", "total_eur")


def test_a_reference_that_finds_no_row_is_named_by_its_column(cli, mapping):  # noqa: F811
    Path("a.rules").write_text(
        "RULE away MATCH (o:Order) REQUIRE EXISTS { (o)-[:BY]->(:Customer) };"
        "RULE back MATCH (o:Order) REQUIRE EXISTS { (o)<-[:BY]-() };"
    )
    Path("orders.csv").write_text("shop,no,buyer,total_eur\na,7,999,1\n")
    arguments = "a.rules", "orders.csv", "--mapping", mapping
    for command in ("check", "replay"):
        rows = csv.DictReader(cli(command, *arguments, "--format", "csv").out.splitlines())
        assert {each["rule"]: each["column"] for each in rows} == {"away": "buyer", "back": ""}
        assert "no=7), column buyer" in cli(command, *arguments, "--format", "table").out
    assert cli("check", *arguments).lines[0]["suspects"][0]["columns"] == ["buyer"]


def test_a_daemons_store_knows_its_tables(cli, store, mapping):  # noqa: F811
    Path("a.rules").write_text(RULES)
    assert ROWS in [each["rows"] for each in cli("check", "a.rules", store).lines]
    Path("a.rules").write_text("RULE r MATCH (o:Order) REQUIRE o.total = 0;")
    script = cli("repair", "a.rules", store, "--format", "sql", "--dialect", "mysql").out
    assert (
        "`public`.`orders` SET `total_eur` = 0\n  WHERE `shop` = '=a:é' AND `no` = '7' AND `total_eur` = -1;"
        in script
    )
    with Store.open_read_only(store) as opened:
        kept, given = stored_mapping(opened).tables, load_mapping(mapping).tables
    assert [(each.foreign_keys, each.ends) for each in kept] == [
        (each.foreign_keys, each.ends) for each in given
    ]


def test_the_api_and_the_console_name_them(running, store, mapping):
    with running(RULES, read_options=ReadOptions(mapping=load_mapping(mapping))) as client:
        [found] = client.violations(element=SUSPECT["id"])
        assert (found["rows"], found["current"]["suspects"]) == (ROWS, [SUSPECT])
        for page in (f"violation?rule=total&id={found['id']}", "rule?name=total"):
            assert PLACE in client.get(f"/console/{page}")[1]
        wait_until(lambda: PLACE in client.get("/console/records")[1])
        assert "public.customers (id=1)" in client.get("/console/element?id=Customer:1")[1]

        url, rows = f"http://{client.address}/api/v1/violations?format=csv&limit=1", []
        while url:
            with urlopen(url) as page:
                rows += csv.DictReader(page.read().decode("utf-8-sig").splitlines())
                url = page.headers["Link"] and urljoin(url, re.match("<(.*)>", page.headers["Link"])[1])
        assert sorted(each["key"] for each in rows) == ["shop==a:é, no=7", "shop==a:é, no=8"]
        assert [SUSPECT] in [json.loads(each["suspects"]) for each in rows]
        assert client.get("/api/v1/violations?format=xml")[0] == 400


def test_no_cell_of_the_apis_csv_is_a_formula(running, source):
    source.send(node(1, "=1+1", "N", x="a;=1"), tick(2))
    with running("RULE `=cmd` MATCH (n:N) REQUIRE n.x = 1;", events=2) as client:
        wait_until(client.violations)
        headings, row = csv.reader(client.get("/api/v1/violations?format=csv")[1].splitlines())
    assert (row[headings.index("rule")], "table" in headings) == ("'=cmd", False)
    assert not [cell for cell in row if re.search("(^|;)[=+@-]", cell)]
