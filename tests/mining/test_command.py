import json
from pathlib import Path

import pytest

from mining.discovery import mine
from mining.model import Score
from mining.scoring import rescore
from mining.source import graph_of
from monitor.rules import parse_rules
from tests.cli.conftest import cli
from tests.mining.graphs import Sample

__all__ = ["cli"]


@pytest.fixture
def log(cli):
    """One city in 120 is wrong, and one person lives nowhere."""
    events = []
    for hour in range(4):
        put = {"ts": hour * 3_600_000, "op": "put"}
        events.append(put | {"type": "node", "id": "at", "labels": ["Country"]})
        for n in range(120):
            props = {"zip": n % 12, "city": "Wörgl" if n == 7 else f"city {n % 12}"}
            events.append(put | {"type": "node", "id": n, "labels": ["Person"], "props": props})
            events += [put | {"type": "edge", "from": n, "label": "IN", "to": "at"}] if n else []
    Path("people.jsonl").write_text("\n".join(map(json.dumps, events)))
    return "people.jsonl"


@pytest.mark.parametrize(("kind", "culprit"), [("gfd", "7"), ("tgfd", None), ("ggd", "0")])
def test_what_is_mined_loads_unedited_and_finds_the_error(cli, log, kind, culprit):
    mined = cli("mine", kind, log)
    assert mined.status == 0
    assert "// support " in mined.out
    Path("mined.rules").write_text(mined.out, "utf-8")
    checked = cli("check", "mined.rules", log)
    assert culprit in {element for line in checked.lines for element in line["match"].values()} or not culprit
    Path("exact.rules").write_text(cli("mine", kind, log, "--confidence", "1").out, "utf-8")
    assert cli("replay", "exact.rules", log).status == 0


def test_the_cover_is_named_in_the_heading_unless_it_is_off(cli, log):
    assert "`rules cover`" in cli("mine", "gfd", log).out
    assert "`rules cover`" not in cli("mine", "gfd", log, "--no-cover").out


def test_the_schema(cli, log):
    assert cli("mine", "ggd", log, "--schema").out == "(:Country)\n(:Person)\n(:Person)-[:IN]->(:Country)\n"


def test_a_spent_budget_is_said_in_the_file_and_on_standard_error(cli, log):
    outcome = cli("mine", "tgfd", log, "--time-limit", "1ms")
    assert outcome.status == 0
    assert "// The time budget" in outcome.out
    assert "warning: The time budget" in outcome.err


@pytest.mark.parametrize(
    ("option", "value", "advice"),
    [
        ("--confidence", "95", "such as 0.95"),
        ("--confidence", "nan", "such as 0.95"),
        ("--step", "0", "such as 30s"),
        ("--step", "1 day", "such as 30s"),
        ("--memory-limit", "4", "such as 500MB"),
        ("--support", "0", "--support"),
    ],
)
def test_a_bad_option_is_explained(cli, option, value, advice):
    outcome = cli("mine", "tgfd", "-", option, value)
    assert outcome.status == 2
    assert advice in outcome.err


def test_rules_are_rescored_on_a_later_graph():
    sample = Sample()
    for number in range(100):
        sample.node(f"n{number}", "Person", zip=number % 10, city=number % 5)
    rules = [
        found.rule for found in mine("gfd", graph_of(sample.batches())).rules if "zip_city" in found.rule.name
    ]
    sample.props("n0")["city"], sample.props("n1")["city"] = "elsewhere", None
    assert [(found.support, found.confidence) for found in rescore(rules, graph_of(sample.batches()))] == [
        (100, 0.98)
    ]
    with pytest.raises(ValueError, match="needs a history"):
        rescore(parse_rules("RULE r MATCH (a) ACROSS 0 TO 1h WHERE SAME a REQUIRE SAME a.x;"), graph_of([]))


@pytest.mark.parametrize(
    ("body", "score"),
    [
        ("MATCH (a) REQUIRE SUM { (a)-->(b) RETURN b.x } < 2", Score(3, 3, 1)),
        ("MATCH (a)-[*]->(b) REQUIRE a.x + 1 = b.x", Score(2, 3, 1)),
        ("MATCH (a) REQUIRE a.x < 2 TOLERATE 50%", Score(2, 3, 1)),
        ("REQUIRE false", Score(1, 1, 1)),
        ("REQUIRE 1 < 2", Score(1, 1, 0)),
    ],
)
def test_sums_walks_and_rules_without_a_match_are_scored(body, score):
    sample = Sample()
    for number in range(3):
        sample.node(f"n{number}", "N", x=number)
    sample.edge("n0", "R", "n1")
    sample.edge("n1", "R", "n2")
    assert [found.score for found in rescore(parse_rules(f"RULE r {body};"), sample.batches())] == [score]


@pytest.mark.parametrize(
    ("named", "plain"),
    [
        ("(a)-->(b) LET gap = a.x - b.x REQUIRE gap >= 0", "(a)-->(b) REQUIRE a.x - b.x >= 0"),
        ("(a)-->(b)-->(c) LET gap = a.x - c.x REQUIRE false", "(a)-->(b)-->(c) REQUIRE false"),
        ("(a) LET x = a.x, tied = SAME a.k WHERE tied REQUIRE SAME x", "(a) WHERE SAME a.k REQUIRE SAME a.x"),
        ("(a) WHERE SAME a.k REQUIRE SAME labels(a)", "(a) WHERE SAME a.k REQUIRE SAME a.x"),
    ],
)
def test_let_and_labels_are_scored_as_properties_are(named, plain):
    sample = Sample()
    for number in range(6):
        sample.node(f"n{number}", "AB"[number == 4], k=1, x=int(number == 4))
        sample.edge(f"n{number}", "R", f"n{(number + 1) % 6}")
    one, other = rescore(parse_rules(f"RULE one MATCH {named}; RULE other MATCH {plain};"), sample.batches())
    assert one.score == other.score
    assert one.score.broken > 0
