import csv
import io
import json

import pytest

from monitor.engine.violation import ROUNDING_NOTE
from tests.cli.files import ADULT, SHOP, node, write

ONE_CITY = "RULE one_city MATCH (p:Person) WHERE SAME p.zip REQUIRE SAME p.city;"


def table(cli, rules, events, command="check"):
    """Its lines after the column headings, with single spaces."""
    lines = [
        " ".join(line.split())
        for line in cli(command, *write(rules, events), "--format", "table").out.splitlines()
    ]
    start = next(number for number, line in enumerate(lines) if line.endswith(" WHY"))
    return [line for line in lines[start + 1 :] if line]


def test_a_row_has_the_match_and_the_values_read(cli):
    events = [node(0, "bob"), node(0, "ann", age=17), node(0, "cy d", age="18")]
    assert table(cli, ADULT, events) == ["p=ann p.age = 17", "p=bob p.age is absent", 'p="cy d" p.age = "18"']


def test_a_group_is_one_row_with_the_rarest_value_first(cli):
    cities = ["Wien"] * 5 + ["Vienna"] * 2 + ["Wein"]
    events = [node(0, f"p{number}", zip="1010", city=city) for number, city in enumerate(cities)]
    assert table(cli, ONE_CITY, events) == [
        'p.zip = "1010" p.city: this one says "Wein": p=p7',
        'these 2 say "Vienna": p=p5, p=p6',
        '5 rows say "Wien"',
    ]


def test_a_group_tells_true_from_1_but_not_from_1_point_0(cli):
    events = [node(0, name, zip=1, city=city) for name, city in [("a", 1), ("b", 1.0), ("c", True)]]
    rarest, common = table(cli, ONE_CITY, events)
    assert (rarest, common) == ("p.zip = 1 p.city: this one says true: p=c", "2 rows say 1")


def test_an_existence_rule_says_what_is_missing_and_how_many_it_found(cli):
    owns = {"op": "put", "type": "edge", "from": "ann", "label": "OWNS", "to": "car"}
    events = [node(0, "ann"), node(0, "car", "Car"), owns]
    missing = table(cli, "RULE r MATCH (p:Person) REQUIRE EXISTS { (p)-[:HAS]->(:Licence) };", events)
    too_few = table(cli, "RULE r MATCH (p:Person) REQUIRE COUNT { (p)-[:OWNS]->() } >= 2;", events)
    assert missing == ["p=ann missing: (p)-[:HAS]->(:Licence) (0 found)"]
    assert too_few == ["p=ann too few: COUNT { (p)-[:OWNS]->() } = 1", "found: car ann-[OWNS]->car"]


def test_a_window_shows_its_witness_and_does_not_repeat_its_group(cli):
    rule = "RULE r MATCH (p:Person) ACROSS 0 TO 1h WHERE SAME p REQUIRE SAME p.born;"
    assert table(cli, rule, [node(0, "ann", born=1980), node(1001, "ann", born=1890)]) == [
        'p = "ann" p.born = 1890',
        "↳ witness at 1970-01-01T00:00:01Z: p.born = 1980",
    ]


def test_the_values_of_a_closed_row_are_marked_as_past(cli):
    assert table(cli, ADULT, [node(0, "ann", age=17), node(1000, "ann", age=18)], "replay") == [
        "1970-01-01T00:00:00Z opened p=ann p.age = 17",
        "1970-01-01T00:00:01Z closed p=ann was: p.age = 17",
    ]


def test_rows_too_wide_for_columns_become_paragraphs(cli):
    name, age = "n" * 100, "9" * 100
    out = cli("check", *write(ADULT, [node(0, name, age=age)]), "--format", "table").out
    assert out.splitlines()[3:5] == [f"  p={name}", f'      p.age = "{age}"']


@pytest.mark.parametrize("command", ["check", "replay"])
def test_a_long_table_says_how_much_it_leaves_out(cli, command):
    lines = table(cli, ADULT, [node(number, f"p{number:02}", age=1) for number in range(25)], command)
    assert len(lines) == 21
    assert "p=p19" in lines[-2]
    assert lines[-1].startswith("… and 5 more")


@pytest.mark.parametrize("format_", ["table", "jsonl", "csv"])
def test_no_format_passes_control_characters_on(cli, format_):
    text = "[red]\x1b[2J\x9b\r\u2028"
    out = cli("check", *write(ADULT, [node(0, text, age=text)]), "--format", format_).out
    assert out.count("[red]") == 2 + (format_ == "jsonl")  # Its suspect too.
    assert not set(out) & set("\x1b\x9b\r\u2028")


def test_csv_holds_what_jsonl_does(cli):
    rows = list(csv.DictReader(io.StringIO(cli("replay", *SHOP, "--format", "csv").out)))
    assert rows[0]["time"] == "2026-01-05T09:30:00Z"
    as_text = ("change", "rule", "severity", "id")
    read = [
        {
            name: cell if name in as_text else json.loads(cell)
            for name, cell in row.items()
            if cell and name != "time"
        }
        for row in rows
    ]
    assert read == cli("replay", *SHOP).lines


def test_no_csv_cell_is_a_formula(cli):
    files = write(ADULT.replace("adult", '`=1+1` {severity: "@x"}'), [node(0, "a;=2+2", age="=3+3")])
    out = cli("check", *files, "--format", "csv").out
    [row] = csv.DictReader(io.StringIO(out))
    assert (row["rule"], row["severity"], json.loads(row["match"])) == ("'=1+1", "'@x", {"p": "a;=2+2"})
    assert ";=" not in out


@pytest.mark.parametrize("command", ["check", "replay"])
def test_every_format_says_when_only_rounding_breaks_a_rule(cli, command):
    rule = "RULE r MATCH (p:Person) LET gross = p.net + p.tax REQUIRE gross = p.total;"
    events = [node(0, "a", net=1.1, tax=2.2, total=3.3), node(0, "b", net=1, tax=2, total=4)]
    lines = table(cli, rule, events, command)
    assert "gross = 3.3000000000000003" in lines
    assert " ".join(lines).count("note: only the rounding of doubles") == 1
    rows = csv.DictReader(io.StringIO(cli(command, *write(rule, events), "--format", "csv").out))
    assert {json.loads(row["match"])["p"]: row["note"] for row in rows} == {"a": ROUNDING_NOTE, "b": ""}


def test_a_group_tells_its_members_apart_by_labels_and_names_of_let(cli):
    events = [node(0, "a", zip=1), node(0, "b", zip=1), node(0, "c", "Firm", zip=1)]
    assert table(cli, "RULE r MATCH (p) WHERE SAME p.zip REQUIRE SAME labels(p);", events) == [
        'p.zip = 1 labels(p): this one says ["Firm"]: p=c',
        '2 rows say ["Person"]',
    ]
    named = table(cli, "RULE r MATCH (p) LET firm = p:Firm WHERE SAME p.zip REQUIRE SAME firm;", events)
    assert named[1] == "2 rows say false"


def test_a_missing_subpattern_goes_by_its_name_of_let(cli):
    rule = "RULE r MATCH (p:Person) LET cars = COUNT { (p)-[:OWNS]->() } REQUIRE cars >= 1;"
    assert table(cli, rule, [node(0, "ann")]) == ["p=ann missing: cars (0 found)"]


def test_records_are_listed_with_all_their_rules_and_lines_name_suspects(cli):
    events = [node(0, id, zip=1, city=city, age=20) for id, city in (("a", "Wien"), ("b", "Wien"))]
    files = write(ONE_CITY + ADULT, [*events, node(0, "c", zip=1, city="Wein", age=3), node(0, "d", age=4)])
    lines = map(json.loads, cli("check", *files).out.splitlines())
    assert {"id": "c", "property": "city"} in next(each for each in lines if each["match"] == {"p": "a"})[
        "suspects"
    ]
    worst, other = map(json.loads, cli("check", *files, "--by", "record").out.splitlines())
    assert (worst["id"], len(worst["rules"]), other["suspects"]) == (
        "c",
        2,
        [{"property": "age", "value": 4, "rules": ["adult"]}],
    )
    assert "c  node, breaks 2 rules" in cli("check", *files, "--by", "record", "--format", "table").out


def test_long_values_show_where_they_differ(cli):
    events = [node(0, id, zip=1, city=f"{'x' * 200}{id * 2}{'y' * 90}") for id in "ab"]
    lines = "".join(table_text := cli("check", *write(ONE_CITY, events), "--format", "table").out.split())
    assert ("xaay" in lines, "xbby" in lines) == (True, True), table_text
