"""`init` on files, and the names that it makes."""

from pathlib import Path

import pyarrow
import pyarrow.parquet
import pytest

from graphwarden.config.mapping import load_mapping
from graphwarden.scaffold.names import node_label, singular
from ingest.databases.address import DatabaseError, parse_address

FILES = {
    "Customers.csv": "\ufeffCustomerID;Name;ManagerID\r\n1;Ada;\r\n2;Bob;1\r\n3;Cy;1\r\n",
    "orders.csv": "id,customer_id,total\n7,1,5\n8,2,6\n9,44,7\n",
    "order_lines.csv": "order_id,sku,price\n7,P1,1\n8,P1,2\n9,P2,3\n",
    "log.csv": "at,what\n1,a\n1,a\n",
    "empty.csv": "id\n",
}


def test_keys_and_references_are_guessed_and_called_guesses(cli):
    Path("data/parts").mkdir(parents=True)
    for name, text in FILES.items():
        Path("data", name).write_bytes(text.encode())
    pyarrow.parquet.write_table(pyarrow.table({"sku": ["P1", "P2"], "qty": [1, 1]}), "data/parts/0.parquet")
    done = cli("init", "data")
    guessed, left_out = done.out.split("Guessed:")[1].split("Left out:")
    assert "The key of order_lines is order_id, sku" in guessed
    assert ("The table log" in left_out, "The table empty" in left_out) == (True, True)
    assert {
        table.label: (table.key, [key.other.label for key in table.foreign_keys])
        for table in load_mapping(Path("mapping.yaml")).tables
    } == {
        "Customer": (("CustomerID",), ["Customer"]),
        "OrderLine": (("order_id", "sku"), ["Order", "Part"]),
        "Order": (("id",), ["Customer"]),
        "Part": (("sku",), []),
    }
    found = cli(*done.out.split("Next:")[1].split()[1:])
    assert [(each["rule"], each["match"]) for each in found.lines] == [
        ("order_customer_exists", {"row": "Order:9"})
    ]


@pytest.mark.parametrize(
    ("table", "label"),
    [
        *(("categories", "Category"), ("addresses", "Address"), ("statuses", "Status"), ("status", "Status")),
        *(("warehouses", "Warehouse"), ("boxes", "Box"), ("people", "Person"), ("purchases", "Purchase")),
        *(("Order Details", "OrderDetail"), ("orderItems", "OrderItem"), ("注文", "注文"), ("$", "Table")),
    ],
)
def test_a_label_names_one_row(table, label):
    assert node_label(singular(table)) == label


@pytest.mark.parametrize(
    ("url", "password", "shown"),
    [
        ("postgres://ann:a%40b@db/shop", "a@b", "postgresql://ann@db:5432/shop"),
        ("mysql+pymysql://ann:a@b/c?d@db:7/shop", "a@b/c?d", "mysql://ann@db:7/shop"),
        ("jdbc:postgresql://[::1]/a%20b?user=ann&password=a@b", "a@b", "postgresql://ann@[::1]:5432/a%20b"),
        ("mariadb://ann:@db", "", "mysql://ann@db:3306/"),
    ],
)
def test_an_address_is_shown_without_its_password(url, password, shown):
    address = parse_address(url)
    assert (address.password, address.url) == (password, shown)


@pytest.mark.parametrize(
    "url", ["postgres://ann:hunter2@db:port/x", "oracle://ann:hunter2@db", "mysql://ann:hunter2"]
)
def test_a_malformed_address_is_not_quoted(url):
    with pytest.raises(DatabaseError) as raised:
        parse_address(url)
    assert "hunter2" not in str(raised.value)
