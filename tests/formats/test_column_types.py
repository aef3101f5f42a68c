"""A column has one type in the whole input. What is ambiguous comes with advice, and the advice works."""

import csv
import io
import json
import re

import pytest
import yaml

from tests.formats.reading import events, flaws, graph, notes

PLAIN = {"node": "T", "key": "id"}
JOINED = """
tables:
  sections: {node: Section, key: number}
  parts: {node: Part, key: sku, edges: [{label: IN, to: sections, column: section}]}
"""


@pytest.fixture
def table(write):
    """Writes the column `x` in one file, or in one for each day. Gives their paths, and reading options."""

    def written(*files, delimiter=",", **entries):
        paths = []
        for day, texts in enumerate(files, 1):
            out = io.StringIO()
            csv.writer(out, delimiter=delimiter).writerows([("id", "x"), *enumerate(texts)])
            paths.append(write(f"t-2026-01-0{day}.csv", out.getvalue()))
        return paths, {"mapping": write("m.yaml", json.dumps({"tables": {"t": PLAIN | entries}}))}

    return written


def values(paths, options):
    """As JSON, in which 1, 1.0 and true differ."""
    return json.dumps([event.props.get("x") for event in events(*paths, **options) if event.props])


def lines_of(message):
    return [yaml.safe_load(line) for line in re.findall(r"`(types: .*?)`", message)]


@pytest.mark.parametrize(
    ("delimiter", "texts", "expected"),
    [
        (",", ["1.125", "3", "-2e-3"], [1.125, 3, -0.002]),
        (";", ["1,125", "3"], [1.125, 3]),
        (";", ["1.125", "2.5"], [1.125, 2.5]),
        ("\t", ["1,125", "2,5"], [1.125, 2.5]),
        (",", [" 1", "2 "], [1, 2]),
        (",", ["True", "FALSE", ""], [True, False, None]),
        (",", ["01581", "12209"], None),
        (",", ["01581", "12209", "EC1 4SD"], None),
        (",", ["2026-01-05", "2026-01-05 10:00:00.000"], None),
        (",", ["m", "f"], None),
        (",", ["yes", "no"], None),
        (",", ["NA", "DE", "None"], None),
        (",", ["1.2.10", "192.168.100.200", "1.0.0"], None),
        (",", ['{"a": 1}', "[draft"], None),
    ],
)
def test_sound_columns_get_no_note(table, delimiter, texts, expected):
    paths, options = table(texts, delimiter=delimiter)
    assert values(paths, options) == json.dumps(expected or texts)
    assert notes(*paths, **options) == []


@pytest.mark.parametrize(
    ("delimiter", "texts", "expected"),
    [
        (",", ["t", "f"], [True, False]),
        (",", ["t", "\\N"], [True, None]),
        (",", ["T", "F", "NA"], [True, False, None]),
        (",", ["4", "NULL", "n/a", "NaN"], [4, None, None, None]),
        (",", ["a", "\\N"], ["a", None]),
        (",", ["2026-01-05", "NaT"], ["2026-01-05", None]),
        (",", ["1,234.50", "2,000", "7"], [1234.5, 2000, 7]),
        (";", ["1.234,50", "2.000"], [1234.5, 2000]),
        (";", ["1.200", "2,5", "1.000,5"], [1200, 2.5, 1000.5]),
        (";", ["1\u202f234,5", "-12"], [1234.5, -12]),
        (";", ["1'234.50"], [1234.5]),
        (",", ["31/12/2026", "1/2/2026"], ["2026-12-31", "2026-02-01"]),
        (",", ["12/31/2026 1:05 PM", "1/2/2026 12:00:01 AM"], ["2026-12-31T13:05:00", "2026-01-02T00:00:01"]),
        (";", ["01.02.2026", "2026-03-04"], ["2026-02-01", "2026-03-04"]),
        (",", ["05-JAN-2026"], ["2026-01-05"]),
        (",", ["March 4, 2026", "May 5, 2026"], ["2026-03-04", "2026-05-05"]),
        (",", ["2026/01/05 10:00"], ["2026-01-05T10:00:00"]),
        (",", ["2026-01-05 10:00:00.25 UTC"], ["2026-01-05T10:00:00.25Z"]),
        (",", ["sent    ", "packed  ", "returned"], ["sent", "packed", "returned"]),
        (",", [" sent", " packed"], ["sent", "packed"]),
    ],
)
def test_what_is_unambiguous_is_read_and_said(table, delimiter, texts, expected):
    paths, options = table(texts, delimiter=delimiter)
    assert values(paths, options) == json.dumps(expected)
    told = notes(*paths, **options)
    assert told
    assert all('"x"' in note.text and not note.is_warning for note in told)


AMBIGUOUS = [
    (",", ["1,234", "7"], [[1.234, 7], [1234, 7]]),
    (";", ["1.200", "3"], [[1.2, 3], [1200, 3]]),
    (";", ["1.200", "2,5"], [[1200, 2.5]]),
    (",", ["1,5", "2,25"], [[1.5, 2.25]]),
    (",", ["1 234", "5"], [[1234, 5]]),
    (",", ["$1.50", "-$2,000.25"], [[1.5, -2000.25]]),
    (";", ["12,5 %", "3 %"], [[12.5, 3]]),
    (",", ["+5", "12", "007"], [[5, 12, 7]]),
    (",", ["4", "5.5", "unknown", "NULL"], [[4, 5.5, None, None]]),
    (",", ["4", "5.5", "(7.75)", "2-"], [[4, 5.5, -7.75, -2]]),
    (",", ["4", "5", "-"], [[4, 5, None]]),
    (",", ["true", "false", "?"], [[True, False, None]]),
    (",", ["f"], [[False]]),
    (",", ["01/02/2026"], [["2026-02-01"], ["2026-01-02"]]),
    (",", ["31/12/26"], [["2026-12-31"]]),
    (",", ["31/12/2026", "30/12/2026", "00/00/0000"], [["2026-12-31", "2026-12-30", None]]),
    (",", ["2026-01-05", "2026-01-06", "open"], [["2026-01-05", "2026-01-06", None]]),
    (",", ["Ada", "NULL"], [["Ada", None]]),
    (",", ["sent", "sent ", " packed"], [["sent", "sent", "packed"]]),
    (",", ['{a,"b c",NULL}', "{}"], [[["a", "b c", None], []]]),
    (",", ["['a', \"it's\"]", "[1, 2.5]"], [[["a", "it's"], [1, 2.5]]]),
]


@pytest.mark.parametrize(("delimiter", "texts", "readings"), AMBIGUOUS)
def test_each_piece_of_advice_settles_what_is_ambiguous(table, delimiter, texts, readings):
    paths, options = table(texts, delimiter=delimiter)
    assert values(paths, options) == json.dumps(texts)
    note = notes(*paths, **options)[0]
    assert note.is_warning
    assert '"x"' in note.text
    assert any(f'"{text}"' in note.text for text in texts)
    results = []
    for line in lines_of(note.text):
        paths, options = table(texts, delimiter=delimiter, **line)
        assert notes(*paths, **options) == []
        results.append(values(paths, options))
    assert sorted(results) == sorted(map(json.dumps, [*readings, texts]))


@pytest.mark.parametrize(
    ("type_", "texts", "readings"),
    [
        ("number", ["1,234", "7"], [[1.234, 7], [1234, 7]]),
        ("number", ["$3", "7"], [[3, 7]]),
        ("integer", ["none", "7"], [[None, 7]]),
        ("boolean", ["?", "y"], [[None, True]]),
        ("date", ["01/02/2026"], [["2026-02-01"], ["2026-01-02"]]),
    ],
)
def test_a_value_that_does_not_fit_a_declared_type_is_a_bad_record_with_advice(table, type_, texts, readings):
    paths, options = table(texts, types={"x": type_})
    [(line, cause)] = flaws(*paths, **options)
    assert line == 2
    assert [values(*table(texts, **each)) for each in lines_of(cause)] == [*map(json.dumps, readings)]


@pytest.mark.parametrize(
    ("entries", "texts", "expected"),
    [
        ({"types": {"x": "integer"}}, ["007", "NULL", "2.0"], [7, None, 2]),
        ({"types": {"x": "number"}}, ["1,5", "3"], [1.5, 3]),
        ({"types": {"x": "boolean"}}, ["1", "No", "t"], [True, False, True]),
        ({"types": {"x": "string"}}, ["2.10", "NULL"], ["2.10", "NULL"]),
        ({"types": {"x": {"separator": "|", "items": "integer"}}}, ["1| 2", "3"], [[1, 2], [3]]),
        ({"types": {"x": {"type": "list", "items": "string"}}}, ["{1.10,b}"], [["1.10", "b"]]),
        ({"types": {"x": {"date_format": "%Y%m%d"}}}, ["20260105"], ["2026-01-05"]),
        ({"types": {"x": {"date_format": "%H.%M %d/%m/%y"}}}, ["10.30 05/01/26"], ["2026-01-05T10:30:00"]),
        (
            {"types": {"x": {"date_format": "excel"}}},
            ["46027", "46027.5"],
            ["2026-01-05", "2026-01-05T12:00:00"],
        ),
        ({"date_format": "%m/%d/%Y"}, ["01/02/2026"], ["2026-01-02"]),
        ({"date_format": "%m/%d/%Y"}, ["31.12.2026"], ["2026-12-31"]),
        ({"date_format": "%Y%m%d"}, ["20260105"], [20260105]),
        ({"decimal": ","}, ["1.5", "2.25"], [1.5, 2.25]),
        ({"true_values": "ja", "false_values": "nein"}, ["Ja", "nein"], [True, False]),
        ({"thousands": "."}, ["1.200", "3,5"], [1200, 3.5]),
        ({"trim": True}, ["a ", "bb"], ["a", "bb"]),
        ({"nulls": ["-"]}, ["-", "2"], [None, 2]),
        ({"nulls": []}, ["NULL", "a"], ["NULL", "a"]),
    ],
)
def test_the_mapping_says_how_values_are_written(table, entries, texts, expected):
    paths, options = table(texts, **entries)
    assert values(paths, options) == json.dumps(expected)
    assert not any(note.is_warning for note in notes(*paths, **options))


@pytest.mark.parametrize(
    ("monday", "tuesday", "expected"),
    [
        (["10", "11"], ["10", "A4"], ["10", "11", "A4"]),
        (["01/02/2026"], ["01/02/2026", "13/02/2026"], ["2026-02-01", "2026-02-13"]),
        (["f"], ["f", "t"], [False, True]),
        (["NULL"], ["NULL", "2"], [None, 2]),
        (["2,000"], ["2,000", "1,000.5"], [2000, 1000.5]),
    ],
)
def test_a_column_has_one_type_in_all_its_files(table, monday, tuesday, expected):
    assert values(*table(monday, tuesday)) == json.dumps(expected)


def test_files_with_types_and_without_agree(write):
    old, new = (
        write("t-2026-01-01.json", '{"id": 1, "x": 10}'),
        write("t-2026-01-02.csv", "id,x\n1,10\n2,A4\n"),
    )
    assert values([old, new], {"mapping": write("m", "tables: {t: {node: T, key: id}}")}) == '["10", "A4"]'


def test_a_column_of_numbers_in_one_typed_file_and_of_text_in_another_is_warned_of(write):
    paths = (
        write("t-2026-01-01.json", '{"id": 1, "x": 1.5}'),
        write("t-2026-01-02.json", '{"id": 1, "x": "1.5"}'),
    )
    options = {"mapping": write("m", json.dumps({"tables": {"t": PLAIN}}))}
    assert values(paths, options) == '["1.5"]'
    [note] = notes(*paths, **options)
    write("m", json.dumps({"tables": {"t": PLAIN | lines_of(note.text)[0]}}))
    assert (values(paths, options), notes(*paths, **options)) == ("[1.5]", [])


def test_one_column_shows_how_the_others_of_its_table_are_written(write):
    path = write("t.csv", "id,a,b,n,name\n1,13/01/2026,01/02/2026,NULL,NULL\n2,,,4,Ada\n")
    first, _ = events(path, mapping=write("m", "tables: {t: {node: T, key: id}}"))
    assert first.props == {"id": 1, "a": "2026-01-13", "b": "2026-02-01"}


@pytest.mark.parametrize(
    ("keys", "references", "numbers", "joined"),
    [
        (["2.1", "2.2"], ["2.1", "2.10"], ["2.1", "2.2"], ["2.1"]),
        (["2.1", "2.10"], ["2.10"], ["2.1", "2.10"], ["2.10"]),
        (["1", "1.0"], ["1"], ["1", "1.0"], ["1"]),
        (["7", "007"], ["7"], ["7", "007"], ["7"]),
        (["0", "-0"], ["0"], ["0", "-0"], ["0"]),
        (["7", "A4"], ["7"], ["7", "A4"], ["7"]),
        (["1", "2"], ["2.0", "", "1.0"], [1, 2], [2, 1]),  # pandas writes integers so, if one is missing.
        (["1", "2"], ["NULL", "1"], [1, 2], [1]),
        (["A1  ", "B22 "], ["B22"], ["A1", "B22"], ["B22"]),
        (["A1", "A1 "], ["A1"], ["A1", "A1 "], ["A1"]),
        (["1", "inf"], ["inf"], ["1", "inf"], ["inf"]),
        (["NA", "DE"], ["NA"], ["NA", "DE"], ["NA"]),
        (["NA", "1"], ["NA", "1"], ["NA", "1"], ["NA", "1"]),
        (["1/2/2026", "01/02/2026", "31/12/2026"], [], ["1/2/2026", "01/02/2026", "31/12/2026"], []),
    ],
)
def test_both_ends_of_a_reference_have_one_type_that_keeps_keys_apart(
    write, keys, references, numbers, joined
):
    sections = write("sections.csv", "\n".join(["number", *keys]))
    parts = write(
        "parts.csv", "sku,section\n" + "".join(f"P{n},{each}\n" for n, each in enumerate(references))
    )
    nodes, edges = graph(sections, parts, mapping=write("m", JOINED))
    assert [props["number"] for labels, props in nodes.values() if labels == ["Section"]] == numbers
    found = [
        (nodes[source][1]["section"], target) for source, _, target, _ in edges.values() if target in nodes
    ]
    assert found == [(each, f"Section:{each}") for each in joined]


def test_a_reference_takes_the_declared_type_of_its_key(write):
    mapping = write("m", JOINED.replace("key: number", "key: number, types: {number: string}"))
    assert (
        events(write("parts.json", '{"sku": "P", "section": 7}'), mapping=mapping)[0].props["section"] == "7"
    )


DECLARED = """
trim: true
tables:
  t:
    node: T
    key: id
    types:
      zip: string
      paid: boolean
      day: {date_format: days}
      price: {decimal: ","}
      tags: {separator: ";"}
"""
ROW = {"id": "k  ", "zip": 1234, "paid": 1, "day": 20458, "price": "9,5", "tags": "a;b"}


@pytest.mark.parametrize(
    "row",
    [
        ROW,
        {"op": "c", "before": None, "after": ROW, "source": {"table": "t", "ts_ms": 5, "connector": "mysql"}},
    ],
    ids=["table", "change record"],
)
def test_a_declared_type_holds_for_sources_with_types(write, row):
    nodes, _ = graph(write("t.jsonl", json.dumps(row)), mapping=write("m", DECLARED))
    expected = {"id": "k", "zip": "1234", "paid": True, "day": "2026-01-05", "price": 9.5, "tags": ["a", "b"]}
    assert json.dumps(nodes, sort_keys=True) == json.dumps({"T:k": (["T"], expected)}, sort_keys=True)


@pytest.mark.parametrize(
    ("texts", "broken"),
    [
        (["t", "f"], 'n.x = "t"'),
        (["31/12/2026", "30/12/2026"], 'datetime(n.x, "%d/%m/%Y") > datetime("2026-12-30")'),
        (["NULL", "2"], 'n.x IN ["NULL"]'),
        (["1,234.5", "2"], 'toFloat(replace(n.x, ",", "")) > 1000'),
    ],
)
def test_a_column_stays_text_for_rules_that_read_its_text(table, write, cli, texts, broken):
    paths, options = table(texts)
    rules = write("r.rules", f"RULE r MATCH (n:T) WHERE {broken} REQUIRE false;")
    done = cli("check", rules, *paths, "--mapping", options["mapping"])
    assert [line["match"] for line in done.lines] == [{"n": "T:0"}]


def test_a_doubt_of_a_column_that_no_rule_reads_only_informs(table):
    paths, options = table(["01/02/2026"])
    assert [note.is_warning for note in notes(*paths, properties={"id"}, **options)] == [False]
    assert [note.is_warning for note in notes(*paths, properties={"x"}, **options)] == [True]
