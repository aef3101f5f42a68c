"""What differs on MySQL and MariaDB: collations, settings, privileges and logins."""

from pathlib import Path

import pytest

from ingest.mapping.collations import fold_of, is_collation
from tests.databases.servers import mysql_server

pytestmark = pytest.mark.trial

LETTERS = [chr(code) for code in (*range(0x41, 0x250), *range(0x370, 0x500), *range(0x1E00, 0x1F00))]


@pytest.fixture(scope="module", params=["MySQL", "MariaDB"])
def server(request, tmp_path_factory):
    options = ["--binlog-row-image=MINIMAL", *["--gtid-mode=OFF"] * (request.param == "MySQL")]
    with mysql_server(tmp_path_factory.mktemp("mysql"), request.param, *options) as server:
        server.sql(Path(__file__).with_name("mysql.sql").read_text(), None)
        server.sql("CREATE USER app@localhost IDENTIFIED BY 'pä@ss'; GRANT SELECT ON shop.* TO app@localhost")
        yield server


def test_no_fold_joins_keys_that_the_server_keeps_apart(server):
    names = server.sql(
        "SELECT collation_name FROM information_schema.collations WHERE character_set_name IN ('utf8mb4', "
        "'latin1')"
    )
    joined = {}
    for (name,) in names:
        assert is_collation(name), name
        charset, fold = name.partition("_")[0], fold_of(name) or str
        texts = [
            each
            for each in (*LETTERS, "a ")
            if fold(each) != each and (charset != "latin1" or each < "\u0100")
        ]
        tests = [f"CONVERT('{each}' USING {charset}) COLLATE {name} = '{fold(each)}'" for each in texts]
        are_equal = server.sql(f"SELECT {', '.join([*tests, '1'])}")[0]
        if wrong := "".join(each for each, is_equal in zip(texts, are_equal, strict=False) if not is_equal):
            joined[name] = wrong
    assert joined == {}


def test_init_names_what_the_server_needs_and_its_statements_give_it(server, cli, monkeypatch):
    url = server.url(login="app")
    assert "MYSQL_PWD" in cli("init", url).err
    monkeypatch.setenv("MYSQL_PWD", "pä@ss")
    done = cli("init", url, "--output", "first")
    assert ("binlog_row_image = 'FULL'" in done.out, "GRANT RELOAD" in done.out) == (True, True)
    assert "${env:MYSQL_PWD}" in Path("first/debezium.json").read_text()
    found = cli("check", "first/rules", url, "--mapping", "first/mapping.yaml")
    assert [each["match"] for each in found.lines] == [{"row": "Ticket:3"}]

    server.sql(Path("first/setup.sql").read_text())
    assert "still needs" not in cli("init", url, "--output", "second", "--mine", "off").out


def test_a_certificate_that_cannot_be_verified_is_refused(server, cli):
    done = cli("init", f"{server.url()}?ssl-mode=VERIFY_IDENTITY")
    assert (done.status, "SSL" in done.err) == (2, True), done.err
