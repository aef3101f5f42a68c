"""Bounded jobs on an embedded cluster give the single process's lines."""

import json

import msgspec
import pytest

from graphwarden.flink.target import Target
from graphwarden.reports.json_lines import json_lines
from ingest.files.log import SortedLog
from monitor.engine.engine import Engine
from monitor.rules import parse_rules
from tests.conformance.cases import essentials
from tests.flink.logs import ROOT, graphwarden, text_of, without_audit
from tests.sharding.cases import SHARDABLE_CASES

pytestmark = [pytest.mark.flink, pytest.mark.slow]

MATRIX = pytest.mark.flink_matrix
# It runs in the conformance cases' job, since a job takes most of a minute to start.
LABELS_AND_KEYS = """
RULE kinds MATCH (a)-[e]->(b) LET kind = type(e) || "/" || labels(b)[0]
  WHERE a:Customer|Order AND NOT e:PAYS REQUIRE any(k IN keys(b) WHERE k STARTS WITH "cou");
RULE tenths MATCH (p:Product) LET tenth = p.price * 0.1 REQUIRE tenth IN [3.99, 39.9];
RULE steps MATCH (p:Product) ACROSS 0 TO 1d LET step = round(LATER(p.price) - p.price, 2)
  WHERE SAME p REQUIRE CASE WHEN step > 0 THEN step < 10 ELSE true END;
"""


@pytest.mark.parametrize("parallelism", [pytest.param(1, marks=MATRIX), 2, pytest.param(4, marks=MATRIX)])
def test_the_conformance_cases(parallelism, tmp_path):
    from graphwarden.flink.replay import ReplayInput, reports

    cases, histories, alone = [case.values[0] for case in SHARDABLE_CASES], [], []
    shop = [*map(json.loads, (ROOT / "examples/quick-start/events.jsonl").read_text().splitlines())]
    for case in [*cases, {"rules": LABELS_AND_KEYS, "events": shop}]:
        (tmp_path / "events.jsonl").write_bytes(text_of(case["events"]))
        with SortedLog.read([str(tmp_path / "events.jsonl")]) as log:
            histories.append(ReplayInput(parse_rules(case["rules"]), [*log.batches(4)]))
        rules, batches, _ = histories[-1]
        with Engine(rules) as engine:
            changes = [change for batch in batches for change in engine.feed(batch)]
            alone.append((json_lines(changes + engine.seal(int(batches[-1].ts[-1]))), engine.counts()))

    found, counts = [[] for _ in histories], {}
    for number, report in reports(Target(parallelism=parallelism), histories):
        found[number] += report.violations
        counts[number] = report.counts
    for number, case in enumerate(cases):
        changes = essentials(map(msgspec.structs.asdict, found[number]))
        assert changes == essentials(case["expected"]), case["name"]
        assert (json_lines(found[number]), counts[number]) == alone[number], case["name"]
    assert json_lines(found[-1]) == alone[-1][0]
    assert {(line.rule, bool(line.note)) for line in found[-1]} == {
        ("kinds", False),
        ("tenths", True),
        ("steps", False),
    }


@MATRIX
@pytest.mark.parametrize("parallelism", [1, 2, 4])
@pytest.mark.parametrize("name", ["twitch/shapes", "openflights/quality", "openflights/existence"])
def test_a_real_log(name, parallelism, shared):
    rules = shared / "data" / f"{name}.rules"
    replay = ["replay", rules, rules.with_name("events.jsonl.gz")]
    done, alone = (
        graphwarden(*replay, "--engine", "flink", "--parallelism", parallelism),
        graphwarden(*replay),
    )
    assert (done.returncode, done.stderr) == (1, without_audit(alone.stderr))
    assert done.stdout.splitlines() == alone.stdout.splitlines()


def test_the_command_with_waivers_and_a_history_of_metrics(tmp_path):
    def replay(name, *flags):
        shop = ROOT / "examples/quick-start"
        more = ["--waivers", shop / "waivers.yaml", "--openmetrics", tmp_path / name, "--until", "2027-01-01"]
        more += ["--openmetrics-step", "1w", "--batch-size", 5]
        done = graphwarden("replay", shop / "shop.rules", shop / "events.jsonl", *more, *flags)
        return done.returncode, done.stdout, done.stderr, (tmp_path / name).read_text()

    status, results, messages, samples = replay("alone")
    assert replay("sharded", "--engine", "flink") == (status, results, without_audit(messages), samples)
    assert status == 1


@MATRIX
@pytest.mark.parametrize("kind", ["gfd", "tgfd", "ggd"])
def test_mining(kind, tmp_path):
    from tests.flink.test_rounds import town

    (tmp_path / "town.jsonl").write_text("\n".join(map(json.dumps, town())))
    mine = ["mine", kind, tmp_path / "town.jsonl", "--no-cover", "--time-limit", "1d"]
    done, alone = graphwarden(*mine, "--engine", "flink", "--parallelism", 2), graphwarden(*mine)
    assert (done.returncode, done.stdout) == (0, alone.stdout), done.stderr
    assert "RULE" in done.stdout


def test_a_setting_that_would_break_the_job_is_refused(cli):
    shop, option = ROOT / "examples/quick-start", "execution.checkpointing.unaligned.enabled"
    flags = ["--engine", "flink", "--flink-option", f"{option}=true"]
    done = cli("replay", shop / "shop.rules", shop / "events.jsonl", *flags)
    assert (done.status, done.err) == (2, f"--flink-option {option}: Graphwarden sets this itself\n")
