"""A repair's SQL, run by each database's own client, and then checked again."""

import subprocess
from pathlib import Path

import pytest

from tests.console.programs import program
from tests.databases.servers import Postgres, mysql_server, postgres_server

ODD = "O'Neil \\'; DROP TABLE tags; -- \n\t\"é\N{GRINNING FACE}`"
SCHEMA = """
CREATE TABLE customers (id int PRIMARY KEY, email varchar(40), zip int, city varchar(80));
CREATE TABLE orders (id bigint PRIMARY KEY, customer_id int,
    net decimal(10, 2), tax decimal(10, 2), gross decimal(10, 2));
CREATE TABLE "odd ""`lines" ("a:b" varchar(9), "no." int, "select" varchar(9), PRIMARY KEY ("a:b", "no."));
CREATE TABLE tags (id int PRIMARY KEY, name varchar(9));
CREATE TABLE tagged (customer int, tag int, PRIMARY KEY (customer, tag),
    FOREIGN KEY (customer) REFERENCES customers (id), FOREIGN KEY (tag) REFERENCES tags (id));
CREATE TABLE notes (id int PRIMARY KEY, customer_id int, FOREIGN KEY (customer_id) REFERENCES customers (id));
INSERT INTO customers VALUES (1, 'a', 1, 'Graz'), (2, 'b', 1, 'Graz'), (3, 'c', 1, 'graz'), (4, 'd', 1, NULL);
INSERT INTO orders VALUES (9007199254740993, 1, 404.30, 80.86, 1),
    (8, 77, 1, 1, 2), (9, 77, 10, 1, 11), (10, NULL, 1, 1, 2);
INSERT INTO "odd ""`lines" VALUES ('x:''y', 1, 'old');
INSERT INTO tags VALUES (1, 'known'), (2, 'banned');
INSERT INTO tagged VALUES (1, 1), (2, 2);
INSERT INTO notes VALUES (1, 2);
"""
MAPPING = """
tables:
  customers: {node: Customer, key: id, properties: {email: email, zip: zip, town: city}}
  orders: {node: Order, key: id, edges: [{label: PLACED, from: customers, column: customer_id}]}
  'odd "`lines': {node: Line, key: ["a:b", "no."]}
  tags: {node: Tag, key: id}
  tagged: {edge: HAS, from: {table: customers, column: customer}, to: {table: tags, column: tag}}
  notes: {node: Note, key: id, edges: [{label: ON, to: customers, column: customer_id}]}
"""
TOWN = "RULE town MATCH (c:Customer) WHERE SAME c.zip REQUIRE SAME c.town;"
GROSS = 'RULE gross {arithmetic: "decimal"} MATCH (o:Order) REQUIRE o.gross = o.net + o.tax;'
KINDS = {
    "PostgreSQL": {
        "bool": ("true", "false"),
        "real": ("1.1", "2.2"),
        "float8": ("0.1", "1e-30"),
        "numeric": ("1 / 3.0", "7.5"),
        "money": ("1.5", "2.25"),
        "char(4)": ("'a'", "'b'"),
        "date": ("'2026-01-05'", "'2026-01-06'"),
        "time": ("'10:00:00.5'", "'11:00'"),
        "timestamp": ("'2026-01-05 10:00:00.12'", "'2026-01-05'"),
        "timestamptz": ("'2026-01-05 10:00:00.12+01'", "'2026-01-05 10:00Z'"),
        "json": ("""'{"a":  1}'""", "'[]'"),
        "jsonb": ("""'{"a":  1}'""", "'[]'"),
        "bytea": ("'\\x01ff'", "'\\x00'"),
        "bit(1)": ("'1'", "'0'"),
        "text[]": ("'{a,NULL}'", """ARRAY['x"\\', 'NULL']"""),
        "uuid": ("gen_random_uuid()", "'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'"),
    },
    "MySQL": {
        "boolean": ("true", "false"),
        "float": ("1.2345678", "2.2"),
        "double": ("0.1", "1e-30"),
        "decimal(30, 20)": ("0.33333333333333333333", "7.5"),
        "bigint unsigned": ("18446744073709551615", "18446744073709551614"),
        "char(4) CHARACTER SET latin1": ("'é'", "'ü'"),
        "date": ("'2026-01-05'", "'2026-01-06'"),
        "time(3)": ("'-100:00:00.5'", "'11:00'"),
        "datetime(6)": ("'2026-01-05 10:00:00.12'", "'2026-01-05'"),
        "timestamp(3) NULL": ("'2026-01-05 10:00:00.12'", "'2026-01-05'"),
        "json": ("""'{"a":  1}'""", "'[]'"),
        "varbinary(4)": ("x'01ff'", "x'00'"),
        "bit(1)": ("1", "0"),
        "enum('2', '1')": ("'1'", "'2'"),
    },
}


@pytest.fixture(
    scope="module",
    params=["PostgreSQL", *(pytest.param(each, marks=pytest.mark.trial) for each in ("MySQL", "MariaDB"))],
)
def server(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    with (
        postgres_server(folder)
        if request.param == "PostgreSQL"
        else mysql_server(folder, request.param) as it
    ):
        yield it


class Shop:
    def __init__(self, server, cli):
        self.server, self.cli, self.is_postgres = server, cli, isinstance(server, Postgres)
        self.url = server.url("shop")
        encoding = "" if self.is_postgres else "CHARACTER SET utf8mb4"
        for statement in ("DROP DATABASE IF EXISTS shop", f"CREATE DATABASE shop {encoding}"):
            server.sql(statement, "postgres" if self.is_postgres else None)
        self.run(SCHEMA if self.is_postgres else f"SET sql_mode = 'ANSI_QUOTES'; {SCHEMA}")
        Path("mapping.yaml").write_text(MAPPING)

    def run(self, script):
        if self.is_postgres:
            command = [self.server.tools / "psql", self.url, "-XAtq", "-F", "\t", "-v", "ON_ERROR_STOP=1"]
        else:
            address = ["-h127.0.0.1", f"-P{self.server.port}", "-uroot"]
            command = [program("mysql"), "--no-defaults", *address, "-N", "shop"]
            script = f"SET NAMES utf8mb4;\n{script}"
        done = subprocess.run(command, input=script, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, ""), script
        return done.stdout.split()

    def command(self, name, rules, *flags):
        Path("a.rules").write_text(rules)
        return self.cli(name, "a.rules", self.url, "--mapping", "mapping.yaml", *flags)

    def sql(self, rules, *flags):
        done = self.command("repair", rules, "--format", "sql", *flags)
        assert done.status == 0, done.err
        return done

    def mend(self, rules, *flags):
        script = self.sql(rules, *flags).out
        assert self.command("check", rules).status == 1  # Printing it has changed nothing.
        self.run(script)
        assert self.command("check", rules).lines == [], script
        return script


@pytest.fixture
def shop(server, cli):
    return Shop(server, cli)


def test_updates_mend_values_whatever_their_text_and_names(shop):
    text = ODD.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    shop.mend(
        f'RULE `odd\u2028name` MATCH (c:Customer) WHERE id(c) = "Customer:1" REQUIRE c.email = "{text}";'
    )
    script = shop.mend(TOWN + GROSS + 'RULE line MATCH (l:Line) REQUIRE l.select = "new";')
    assert script.count("UPDATE") == 4
    assert shop.run("SELECT gross FROM orders WHERE id = 9007199254740993") == ["485.16"]


def test_a_row_that_has_changed_since_is_left_alone(shop):
    script = shop.sql(TOWN + GROSS).out
    shop.run("UPDATE customers SET city = 'GRAZ' WHERE id > 2; UPDATE orders SET gross = 3 WHERE id > 99;")
    shop.run(script)
    assert shop.run("SELECT city FROM customers WHERE id > 2") == ["GRAZ", "GRAZ"]
    assert shop.run("SELECT gross FROM orders WHERE id > 99") == ["3.00"]


def test_inserts_give_a_missing_parent_and_a_join_row_once(shop):
    rules = """
    RULE parent MATCH (o:Order) WHERE o.customer_id IS NOT NULL REQUIRE EXISTS { (:Customer)-[:PLACED]->(o) };
    RULE known MATCH (c:Customer {zip: 1}) REQUIRE EXISTS { (c)-[:HAS]->(:Tag {name: "known"}) };
    RULE walk_in MATCH (o:Order {id: 10}) REQUIRE EXISTS { (:Customer {email: "d"})-[:PLACED]->(o) };
    RULE tag MATCH (n:Note) REQUIRE EXISTS { (:Tag {id: 5, name: "new"}) };
    """
    script = shop.mend(rules)
    assert (script.count("INSERT"), script.count("UPDATE")) == (5, 1)
    shop.run(script)
    assert shop.run("SELECT id FROM customers ORDER BY id") == ["1", "2", "3", "4", "77"]


def test_deletions_come_in_an_order_that_foreign_keys_allow(shop):
    rules = 'RULE gone MATCH (c:Customer {email: "b"}) REQUIRE false;'
    script = shop.sql(rules, "--delete").out
    shop.run("UPDATE customers SET zip = 2 WHERE id = 2")
    shop.run(script)
    counts = "SELECT count(*) FROM customers; SELECT count(*) FROM tagged; SELECT customer_id FROM notes;"
    assert shop.run(counts) == ["4", "2", "2"]
    shop.mend(rules, "--delete")
    assert shop.run("SELECT count(*) FROM notes WHERE customer_id IS NULL") == ["1"]


def test_a_row_of_a_table_that_refers_to_itself_is_deleted(shop):
    shop.run("CREATE TABLE dirs (id int PRIMARY KEY, up int, FOREIGN KEY (up) REFERENCES dirs (id));")
    shop.run("INSERT INTO dirs VALUES (1, NULL), (2, 1), (3, 2);")
    Path("mapping.yaml").write_text(
        "tables: {dirs: {node: Dir, key: id, edges: [{label: IN, to: dirs, column: up}]}}"
    )
    shop.mend("RULE gone MATCH (d:Dir) WHERE d.id < 3 REQUIRE false;", "--delete")
    assert shop.run("SELECT id FROM dirs WHERE up IS NULL") == ["3"]


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        ("MATCH (o:Order {id: 10}) REQUIRE EXISTS { (:Customer)-[:PLACED]->(o) }", "what its key is"),
        ('MATCH (n:Note) REQUIRE EXISTS { (n)-[:ON]->(:Customer {email: "a"}) }', "already refers"),
        ("MATCH (n:Note) REQUIRE EXISTS { (n)-[:LIKES]->(:Tag {id: 9}) }", "no column or table holds"),
        ("MATCH (c:Customer) REQUIRE c.age = 1", "holds the property age"),
        ("MATCH (t:Tag) REQUIRE t.age = 1", "has no column age"),
        ("MATCH (o:Order {id: 9}) REQUIRE o.gross = o.net / 3", "has 2 decimal places"),
    ],
)
def test_what_the_tables_cannot_hold_is_said_and_has_no_statement(shop, rule, reason):
    done = shop.sql(f"RULE r {rule};")
    assert reason in done.err
    assert all(line.startswith("-- Left out") for line in done.out.splitlines())


def test_each_type_is_written_and_guarded(shop):
    kinds = KINDS["PostgreSQL" if shop.is_postgres else "MySQL"]
    wrong, right = (", ".join(values) for values in zip(*kinds.values(), strict=True))
    columns = ", ".join(f"c{n} {type_}" for n, type_ in enumerate(kinds))
    shop.run(f"CREATE TABLE kinds (id int PRIMARY KEY, {columns});")
    shop.run(f"INSERT INTO kinds VALUES (1, {wrong}), (2, {right}), (3, {right});")
    Path("mapping.yaml").write_text("tables: {kinds: {node: Kind, key: id}}")
    script = shop.mend("".join(f"RULE r{n} MATCH (k:Kind) REQUIRE SAME k.c{n};" for n in range(len(kinds))))
    assert all(f"-- r{n}:" in script for n in range(len(kinds)))


def test_sql_from_files_runs_without_the_catalog(shop, cli):
    Path("orders.csv").write_text("id,customer_id,net,tax,gross\n9007199254740993,1,404.30,80.86,1.00\n")
    Path("a.rules").write_text(GROSS)
    flags = "--mapping", "mapping.yaml", "--format", "sql"
    assert "--dialect" in cli("repair", "a.rules", "orders.csv", *flags).err
    shop.run(
        cli(
            "repair",
            "a.rules",
            "orders.csv",
            *flags,
            "--dialect",
            "postgres" if shop.is_postgres else "mysql",
        ).out
    )
    assert shop.command("check", GROSS).status == 0
