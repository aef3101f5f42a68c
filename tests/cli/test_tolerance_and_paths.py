"""`TOLERATE` and `paths` in summaries, exit statuses, reports and rule tests, and what Flink refuses."""

import csv
import io
import json
from pathlib import Path

import pytest

from monitor.engine.violation import violation_id
from tests.console.graphs import edge, node

POSITIVE = "RULE r MATCH (n:N) REQUIRE n.x > 0"
ACYCLIC = "RULE r MATCH (n:N) REQUIRE NOT EXISTS { (n)-[:R*]->(n) };"
# Two of four are broken, and one of them is mended a minute later.
MENDED = [*(node(0, f"n{x}", "N", x=x - 1) for x in range(4)), node(60_000, "n0", "N", x=1)]


def files(rules, events):
    Path("r.rules").write_text(rules)
    Path("log.jsonl").write_text("".join(json.dumps(event) + "\n" for event in events))
    return "r.rules", "log.jsonl"


def waivers(*entries):
    Path("w.yaml").write_text(
        json.dumps({"waivers": [{"reason": "known", "expires": "2999-01-01", **each} for each in entries]})
    )
    return "--waivers", "w.yaml"


def ring(size):
    nodes = [node(0, f"n{at}", "M" if at else "N") for at in range(size)]
    return nodes + [edge(0, f"e{at}", f"n{at}", "R", f"n{(at + 1) % size}") for at in range(size)]


@pytest.mark.parametrize(("tolerance", "status"), [("0", 1), ("1", 0), ("24.9%", 1), ("25%", 0)])
def test_the_status_says_whether_a_rule_is_failing_at_the_end(cli, tolerance, status):
    given = files(f"{POSITIVE} TOLERATE {tolerance};", MENDED)
    assert cli("check", *given, "--at", 0).status == 1
    for command in (["check"], ["replay"], ["replay", "--store", "store"]):
        outcome = cli(*command, *given, "--format", "summary")
        cells = ["1", "4" if "%" in tolerance else "-", tolerance, "yes" if status else "no", "4"]
        assert (outcome.status, outcome.out.split()[-5:]) == (status, cells)


def test_a_table_does_not_deny_what_is_tolerated(cli):
    given = *files(f"{POSITIVE} TOLERATE 1;", MENDED), "--format", "table"
    assert "No violations but those that are tolerated." in cli("check", *given).out
    assert "No rule is failing at the end." in cli("replay", *given).out


@pytest.mark.parametrize("command", ["check", "replay"])
def test_waived_violations_do_not_use_up_the_tolerance(cli, command):
    given = files(f"{POSITIVE} TOLERATE 25%;", MENDED[:4])
    assert cli(command, *given).status == 1
    assert cli(command, *given, *waivers({"rule": "r", "element": "n0"})).status == 0


def test_a_rule_without_match_is_reported_and_waived_by_id(cli):
    given = files("RULE r REQUIRE SUM { (n:N) RETURN n.x } < 0;", MENDED)
    assert "the graph  SUM { (n:N) RETURN n.x } = 4" in cli("check", *given, "--format", "table").out
    assert "waive its violation by `id`" in cli("check", *given, *waivers({"rule": "r", "element": "n0"})).err
    assert cli("check", *given, *waivers({"id": violation_id("r", {})})).status == 0


@pytest.mark.parametrize("store", [[], ["--store", "store"]])
def test_openmetrics_has_cases_that_change_with_no_event(cli, store):
    rules = "RULE r MATCH (n:N) WHERE updated(n) > now() - 150s REQUIRE n.x > 0 TOLERATE 30%;"
    given = *files(rules, [*MENDED, node(61_000, "n9", "N", x=0)]), "--until", 300_000
    assert cli("replay", *given, *store, "--openmetrics", "out").out == cli("replay", *given).out

    def series(name):
        lines = Path("out").read_text().splitlines()
        return [int(line.split()[1]) for line in lines if line.startswith(f"graphwarden_{name}{{")]

    assert series("violations_open") == [2, 1, 2, 1, 0, 0]
    assert series("rule_cases") == [4, 4, 5, 2, 0, 0]
    assert series("rule_failing") == [1, 0, 1, 1, 0, 0]


def test_check_warns_when_now_is_1970_for_want_of_a_time(cli):
    given = files("RULE r MATCH (n:N) REQUIRE n.x <= now();", MENDED[:4])
    assert "Give the time with --at" in cli("check", *given).err
    assert "warning:" not in cli("check", *given, "--at", 9).err


def test_a_path_is_in_each_format_and_a_table_shortens_a_long_one(cli):
    assert "path: n0 -[e0]- n1 -[e1]- n0" in cli("check", *files(ACYCLIC, ring(2)), "--format", "table").out
    given = files(ACYCLIC, ring(50))
    assert "-[e2]- n3 … 44 more edges … n47 -[e47]-" in cli("check", *given, "--format", "table").out
    (row,) = csv.DictReader(io.StringIO(cli("check", *given, "--format", "csv").out))
    assert [len(path) for path in json.loads(row["paths"])] == [101]


def test_a_rule_test_shows_paths_and_checks_which_rules_are_failing(cli):
    files(ACYCLIC.replace(";", " TOLERATE 100%;") + "RULE some REQUIRE EXISTS { (:Other) };", [])
    expect = {"open": [{"rule": "some", "match": {}}], "failing": ["r"]}
    test = {"name": "t", "events": ring(2), "expect": expect}
    Path("r.test.yaml").write_text(json.dumps({"rules": "r.rules", "tests": [test]}))
    outcome = cli("rules", "test", "r.test.yaml")
    assert outcome.status == 1
    for line in (
        "path        n0 -[e0]- n1 -[e1]- n0",
        "missing     r (1 open of 1 case)",
        "unexpected  some (1 open)",
    ):
        assert line in outcome.out


@pytest.mark.parametrize(
    ("rule", "construct"),
    [
        ("REQUIRE EXISTS { (n) }", "has no `MATCH`"),
        ("MATCH (a)-[:R*]->(b) REQUIRE false", "has a repetition"),
        ("MATCH (a) REQUIRE EXISTS { (a)--(b) WHERE EXISTS { (b)-[:R*2]->() } }", "has a repetition"),
        ("MATCH (a) REQUIRE SUM { (a)--(b) RETURN updated(b) } > 0", "uses `updated`"),
        ("MATCH (a) REQUIRE previous(a.x) = 1", "uses `previous`"),
        ("MATCH (a) LET m = MAX(a.x OVER 1h) REQUIRE m = 1", "uses `OVER`"),
        ("MATCH (a) REQUIRE a.x = 1 TOLERATE 1%", "has a share after `TOLERATE`"),
    ],
)
def test_flink_refuses_what_it_cannot_judge_before_it_reads_any_input(cli, rule, construct):
    files(f"RULE odd {rule};", [])
    for command in (
        ["replay", "r.rules", "absent.jsonl"],
        ["replay", "r.rules", "absent.jsonl", "--explain"],
    ):
        outcome = cli(*command, "--engine", "flink")
        assert (outcome.status, f"the rule `odd` {construct}" in outcome.err) == (2, True), outcome.err
