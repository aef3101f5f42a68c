"""What `check` and `replay` say of rules that could not do their job."""

from pathlib import Path

import pytest

from tests.cli.test_check_and_replay import both

ROOT = Path(__file__).resolve().parents[2]
LOG = '{"op": "put", "type": "node", "id": "v", "labels": ["Valve"], "props": {"maxBar": "-3"}}\n'


@both
def test_a_warning_keeps_the_status_unless_it_is_strict(cli, command):
    Path("a.jsonl").write_text(LOG)
    Path("a.rules").write_text(
        "RULE a MATCH (v:valve) REQUIRE true; RULE b MATCH (v:valve) REQUIRE false;"
        "RULE c MATCH (v:Valve) WHERE v.maxBar < 0 REQUIRE false;"
    )
    done = cli(command, "a.rules", "a.jsonl", "--format", "summary")
    assert done.status == 0
    assert (
        "warning: rules a, b: no node in the data has the label `valve`\n  fix: did you mean `Valve`?"
        in done.err
    )
    assert [line.split()[-3:] for line in done.out.splitlines()][::3] == [
        ["JUDGED", "NULL", "WRONG_TYPE"],
        ["0", "0", "1"],
    ]
    assert cli(command, "a.rules", "a.jsonl", "--strict").status == 2


def test_a_store_that_is_continued_knows_its_earlier_names(cli):
    Path("a.rules").write_text("RULE a MATCH (v:Valve) REQUIRE v.maxBar <> '';")
    Path("a.jsonl").write_text(LOG)
    Path("b.jsonl").write_text('{"ts": 5, "op": "tick"}')
    assert [
        cli("replay", "a.rules", log, "--store", "s", "--strict").status for log in ("a.jsonl", "b.jsonl")
    ] == [0, 0]


@both
@pytest.mark.parametrize("log", sorted(ROOT.glob("examples/*/events.jsonl")), ids=lambda log: log.parent.name)
def test_the_examples_draw_no_warning(cli, command, log):
    for rules in log.parent.glob("*.rules"):
        assert cli(command, rules, log, "--strict", "--format", "summary").status < 2
