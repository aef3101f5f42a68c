"""Each ordinary way to save a file gives the clean file's result."""

import csv
import io
import json
import re

import pytest

from graphwarden.config.loader import load_config
from graphwarden.config.mapping import load_mapping
from ingest.files.log import InputError
from ingest.text import utf8
from monitor.rules import load_rules
from tests.formats.reading import ENCODINGS, events, flaws

LOG = """\
{"ts": 1, "op": "put", "type": "node", "id": "Zoë", "props": {"fee": "5 €"}}
{"ts": 2, "op": "put", "type": "edge", "from": "Zoë", "label": "KNOWS", "to": "Zoë"}
"""
NODES = ':ID,name,price:double,:LABEL\nZoë,"Café, 5 €",1.5,Shop\nb,Bar,1234.125,Shop\n'
EDGES = ":START_ID,:END_ID,:TYPE,km:float\nZoë,b,NEAR,0.25\n"
RULES = 'RULE cheap "Café"\n  MATCH (s:Shop)-[n:NEAR]->()\n  REQUIRE s.price < n.km OR s.name = "5 €";\n'
CONFIG = "rules: café.rules\nkafka:\n  brokers: 127.0.0.1:9092\n  topics: [shop]\n"
MAPPING = "tables:\n  cafés:\n    node: Café\n    key: id\n"

each_encoding = pytest.mark.parametrize("form", ENCODINGS)


def rewritten(text, change=str, **dialect):
    rows = [list(map(change, row)) for row in csv.reader(io.StringIO(text))]
    csv.writer(out := io.StringIO(), **dialect).writerows(rows)
    return out.getvalue()


def decimal_comma(cell):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", cell)


def with_header(change):
    return lambda text: re.sub(".+", lambda header: change(header[0]), text, count=1)


LAYOUTS = {
    "semicolons": lambda text: rewritten(text, delimiter=";"),
    "tabs": lambda text: rewritten(text, delimiter="\t"),
    "decimal commas": lambda text: rewritten(text, decimal_comma, delimiter=";"),
    "quoted decimal commas": lambda text: rewritten(text, decimal_comma),
    "all quoted": lambda text: rewritten(text, quoting=csv.QUOTE_ALL),
    "title": lambda text: f'Shops, as of "today\n,,,\n{text}',
    "delimiter line": lambda text: "sep=;\n" + rewritten(text, delimiter=";"),
    "upper-case header": with_header(str.upper),
    "lower-case header": with_header(str.lower),
    "spaces in the header": with_header(lambda header: header.replace(",", " , ")),
    "spaces after commas": lambda text: re.sub(",(?! )", ", ", text),
    "empty rows": lambda text: text + ",,,\n,,,\n",
    "empty last column": lambda text: text.replace("\n", ",\n"),
    "repeated header": lambda text: text + text.split("\n")[0],
}


def assert_warns_only_of_windows_1252(caplog, form):
    assert bool(caplog.messages) == (form == "windows-1252")
    assert all("read as Windows-1252" in message for message in caplog.messages)


@each_encoding
@pytest.mark.parametrize("as_array", [False, True])
def test_a_log(write, caplog, form, as_array):
    array = json.dumps([*map(json.loads, LOG.splitlines())], indent=2, ensure_ascii=False)
    assert events(write("saved", ENCODINGS[form](array if as_array else LOG))) == events(write("clean", LOG))
    assert_warns_only_of_windows_1252(caplog, form)


@pytest.mark.parametrize("form", [*ENCODINGS, *LAYOUTS])
def test_a_csv_pair(write, caplog, form):
    def read(folder, save):
        paths = write(f"{folder}/nodes.csv", save(NODES)), write(f"{folder}/edges.csv", save(EDGES))
        return events(*paths, properties={"name", "price", "km"})

    assert read("saved", (ENCODINGS | LAYOUTS)[form]) == read("clean", str)
    assert_warns_only_of_windows_1252(caplog, form)


def test_check_finds_a_rules_properties_under_a_header_in_another_case(write, cli):
    write("pair/nodes.csv", LAYOUTS["upper-case header"](NODES))
    write("pair/edges.csv", EDGES)
    [line] = cli("check", write("shop.rules", RULES), "pair").lines
    assert line["values"] == {"s.price": 1.5, "n.km": 0.25, "s.name": "Café, 5 €"}


@each_encoding
@pytest.mark.parametrize(
    ("clean", "load"),
    [(RULES, load_rules), (CONFIG, lambda path: load_config(path, {}, {})), (MAPPING, load_mapping)],
    ids=["rules", "config", "mapping"],
)
def test_a_file_that_people_write(write, caplog, form, clean, load):
    write("café.rules", RULES)
    assert load(write("file", ENCODINGS[form](clean))) == load(write("file", clean))
    assert_warns_only_of_windows_1252(caplog, form)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (':ID,x:double\na,"1,234"', "the comma may mark decimals or thousands"),
        (":ID;x:double\na;1,5\nb;1.234", "both decimal points and decimal commas"),
        (":ID;x:double\na;1.234", "the point may mark decimals or thousands"),
        (":ID,x:date\na,45720", "expected an ISO 8601 date"),
        (":ID;x:double\na;1.234,5", "without separators for thousands"),
        (":ID,x:double,y\na,1,5,", "the row has 4 fields, but the header has 3"),
        (":ID,x:double,\na,1,5", "field 3 has a value, but no name in the header"),
    ],
)
def test_what_is_ambiguous_is_named(write, rows, cause):
    [(_, found)] = flaws(write("nodes.csv", rows))
    assert cause in found


def test_a_stray_byte_among_utf8_spoils_only_its_line(write):
    path = write("log", LOG.encode() + LOG.splitlines()[1].encode("cp1252"))
    [(line, cause)] = flaws(path)
    assert (line, cause[:15]) == (3, "not valid UTF-8")


def test_the_encoding_may_show_late_but_must_not_change(write):
    ticks = b'{"op": "tick"}\n' * (utf8.BLOCK_BYTES // 12)
    assert events(write("log", ticks + LOG.encode("cp1252")))[-1].source == "Zoë"
    with pytest.raises(InputError, match="goes on in another encoding"):
        events(write("log", LOG.encode("cp1252") + ticks + LOG.encode()))
