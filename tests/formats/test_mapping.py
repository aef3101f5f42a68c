import json
from datetime import date, datetime
from decimal import Decimal

import pytest

from graphwarden.config.documents.entry import DocumentError
from graphwarden.config.mapping import load_mapping
from ingest.decoding.errors import EventError
from ingest.files.log import InputError
from snapshots.events.event import Op
from tests.formats.reading import events, flaws, graph, graph_after

MAPPING = """
nulls: [NULL]
tables:
  public.customers: {node: Customer, key: id}
  orders:
    node: Order
    key: no
    properties: {total: amount}
    edges:
      - {label: PLACED, from: public.customers, column: customer}
  order_links:
    edge: FOLLOWS
    from: {table: orders, column: later}
    to: {table: orders, column: earlier}
"""
TABLES = {
    "customers": [{"id": 1, "zip": "01581", "vip": True}, {"id": 2, "zip": "12209", "vip": None}],
    "orders": [{"no": 10, "customer": 1, "amount": 9.5}, {"no": 11, "customer": None, "amount": 3}],
    "Order-Links": [{"later": 11, "earlier": 10}],
}
EXPECTED = (
    {
        "Customer:1": (["Customer"], {"id": 1, "zip": "01581", "vip": True}),
        "Customer:2": (["Customer"], {"id": 2, "zip": "12209"}),
        "Order:10": (["Order"], {"total": 9.5}),
        "Order:11": (["Order"], {"total": 3}),
    },
    {
        "Order:10/PLACED(customer)": ("Customer:1", "PLACED", "Order:10", {}),
        "Order:11-[FOLLOWS]->Order:10": ("Order:11", "FOLLOWS", "Order:10", {"later": 11, "earlier": 10}),
    },
)


@pytest.fixture
def mapping(write):
    return write("mapping.yaml", MAPPING)


def as_csv(rows):
    lines = [
        list(rows[0]),
        *(["NULL" if value is None else str(value) for value in row.values()] for row in rows),
    ]
    return "".join(",".join(line) + "\n" for line in lines)


def as_parquet(rows):
    pyarrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    parquet.write_table(pyarrow.Table.from_pylist(rows), out := pyarrow.BufferOutputStream())
    return out.getvalue().to_pybytes()


FORMS = {
    ".csv": as_csv,
    ".CSV": lambda rows: (
        "Exported table\n\n" + as_csv(rows).replace(",", ";").replace(".", ",").replace("no", "NO")
    ),
    ".json": json.dumps,
    ".jsonl": lambda rows: "\n".join(map(json.dumps, rows)),
    "/part-0.snappy.parquet": as_parquet,
}


@pytest.mark.parametrize("suffix", FORMS)
def test_every_form_of_table_gives_the_same_graph(write, tmp_path, mapping, suffix):
    for name, rows in TABLES.items():
        write(f"tables/{name}{suffix}", FORMS[suffix](rows))
    assert graph(tmp_path / "tables", mapping=mapping) == EXPECTED


def test_parquet_values_become_json_values(write, mapping):
    row = {"id": 1, "d": date(2025, 3, 4), "t": datetime(2025, 3, 4, 10), "m": Decimal("19.99"), "b": b"hi"}
    [event] = events(write("customers.parquet", as_parquet([row | {"l": [row["d"]]}])), mapping=mapping)
    day = "2025-03-04"
    assert event.props == {"id": 1, "d": day, "t": f"{day}T10:00:00", "m": 19.99, "b": "aGk=", "l": [day]}
    with pytest.raises(InputError, match="the Parquet data cannot be read"):
        events(write("customers.parquet", as_parquet([row])[:-9]), mapping=mapping)


def test_dated_tables_are_a_history(write, mapping):
    old = write("customers-2026-01-05.csv", "id,x\n1,a\n2,b\n")
    new = write("customers-2026-02-01.csv", "id,x\n1,a\n")
    assert [event.id for event in events(old, new, mapping=mapping) if event.op == Op.DELETE_NODE] == [
        "Customer:2"
    ]


def test_rows_need_a_key_of_their_own(write, mapping):
    path = write("customers.csv", "id,x\n1,a\n1,b\n,c\n")
    assert flaws(path, mapping=mapping) == [
        (3, f'the node "Customer:1" is also at {path}:2, with other content'),
        (4, 'the key "id" is missing'),
    ]


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("orders.csv", "no,amount\n1,2\n", 'needs the column "customer"'),
        ("orders.jsonl", '{"no": 1, "amount": 2}', 'needs the column "customer"'),
        ("other.csv", "a,b\n1,2\n", "the mapping has no table with this file's name"),
    ],
)
def test_a_file_that_does_not_fit_the_mapping_is_refused(write, mapping, name, data, cause):
    with pytest.raises(InputError, match=cause):
        events(write(name, data), mapping=mapping)


def test_row_changes_need_no_state(mapping):
    orders = load_mapping(mapping).table("shop.public.orders")
    row = {"no": 10, "customer": 1, "amount": 5}
    log = orders.puts(1, "Order:10", row)

    def after(before, row):
        log.extend(orders.deletes(2, orders.row_id(before)) if before else [])
        log.extend(orders.puts(2, orders.row_id(row), row) if row else [])
        nodes, edges = graph_after(log)
        return list(nodes), [(source, target) for source, _, target, _ in edges.values()]

    assert after(None, row | {"customer": 2}) == (["Order:10"], [("Customer:2", "Order:10")])
    assert after(None, row | {"customer": None}) == (["Order:10"], [])
    assert after(None, row) == (["Order:10"], [("Customer:1", "Order:10")])
    assert after({"no": 10}, row | {"no": 12}) == (["Order:12"], [("Customer:1", "Order:12")])
    assert after({"no": 12}, None) == ([], [])
    with pytest.raises(EventError, match='the key "no" is missing'):
        orders.row_id({})


def test_a_column_that_was_not_sent_keeps_its_value(mapping):
    customers = load_mapping(mapping).table("customers")
    [event] = customers.puts(1, "Customer:1", {"id": 1, "zip": None}, unsent={"essay"})
    assert (event.op, event.props) == (Op.PATCH_NODE, {"id": 1, "zip": None})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("    key: no", "    keys: no", r"(?s):7:5: unknown key `keys`.*did you mean `key`"),
        ("    key: no\n", "", ":6:5: `key` is missing"),
        ("from: public.customers", "from: public.customer", "(?s):10:31: .*did you mean `public.customers`"),
        ("column: customer}", "column: [a, b]}", ":10:57: expected a column for each part of that table's"),
        ("PLACED, from", "PLACED, to: orders, from", ":10:9: expected either `to` or `from`"),
        ("node: Order", "node: Customer", ":6:11: two tables make `Customer` nodes"),
        ("  order_links:", "  orders:", ":11:3: the key `orders` stands here twice"),
        ("properties: {total: amount}", "types: {amount: money}", ":8:21: `money` is no type"),
        ("properties: {total: amount}", "types: {a: {date_format: DD/MM/YYYY}}", "is no format for dates"),
        ("properties: {total: amount}", "types: {a: {type: date, unit: kg}}", "is for the type `number`"),
        ("properties: {total: amount}", "types: {a: {decimal: '.', thousands: '.'}}", "the same mark"),
        ("properties: {total: amount}", "types: {a: {true_values: J, false_values: j}}", "among the `true"),
        ("properties: {total: amount}", "delimiter: '||'", "is no delimiter"),
        ("    node: Order", "\tnode: Order", ":6:1: YAML cannot be indented with tabs"),
        ("node: Order", "node:\xa0Order", r":6:10: YAML does not take the character U\+00A0"),
        ("node: Order", "node: `Order`", ":6:11: not valid YAML: found character"),
        ("    key: no", "    key:", ":7:5: `key` takes one value, but it is empty"),
        (MAPPING, "", "`tables` is missing"),
    ],
)
def test_a_mistake_in_a_mapping_has_its_line(write, old, new, message):
    with pytest.raises(DocumentError, match=message):
        load_mapping(write("mapping.yaml", MAPPING.replace(old, new)))


def test_null_is_a_name_and_a_list_may_be_empty(write):
    text = "nulls: [NULL, ~, ' ']\ntables: {t: {node: T, key: null, properties: [], edges: []}}"
    mapping = load_mapping(write("mapping.yaml", text))
    [table] = mapping.tables
    assert (table.notation.nulls, table.key, table.properties) == (("NULL", "~", " "), ("null",), {})
