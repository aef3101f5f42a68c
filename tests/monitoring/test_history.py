"""`replay --openmetrics`."""

import subprocess
import sys

import pytest

from snapshots.events.times import parse_time
from tests.console.programs import program
from tests.monitoring.queries import dashboard_queries
from tests.monitoring.servers import prometheus, query
from tests.monitoring.test_files import ROOT, run

SHOP = ROOT / "examples/quick-start"

ONLY_OF_A_DAEMON = ("oldest_age", "rule_blind", "rule_bindings", "judged_age")


def replay(*arguments):
    command = [sys.executable, "-m", "graphwarden", "replay", *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=600)


@pytest.mark.slow
def test_a_log_fills_the_dashboard_at_its_own_times(tmp_path):
    promtool, samples = program("promtool"), tmp_path / "samples.txt"
    inputs = SHOP / "shop.rules", SHOP / "events.jsonl", "--waivers", SHOP / "waivers.yaml"
    assert replay(*inputs, "--format", "summary", "--openmetrics", samples).returncode == 1
    run(promtool, "tsdb", "create-blocks-from", "openmetrics", samples, tmp_path / "blocks")
    with prometheus(tmp_path, {}) as server:

        def value(expression, time):
            (found,) = query(
                server, f"graphwarden_{expression}", time=parse_time(f"2026-01-05T{time}Z") // 1000
            )
            return int(found["value"][1])

        times = ("09:29", "09:30", "09:44", "09:45", "11:30")
        assert [value('violations_open{rule="ships_within_country"}', at) for at in times] == [0, 1, 1, 0, 1]
        assert value('violations_opened_total{rule="ships_within_country"}', "11:30") == 2
        assert value('violations_open{rule="unique_email"}', "11:30") == 0
        assert value('violations_waived{rule="unique_email"}', "11:30") == 2
        for expression in dashboard_queries("quality", "5m"):
            if not any(name in expression for name in ONLY_OF_A_DAEMON):
                assert query(server, expression, time="2026-01-05T11:30:00Z"), expression


@pytest.mark.slow
def test_too_many_samples_are_refused_with_the_remedy(tmp_path):
    arguments = (
        SHOP / "shop.rules",
        SHOP / "events.jsonl",
        "--until",
        "2036-01-01",
        "--openmetrics",
        tmp_path / "out",
    )
    refused = replay(*arguments)
    assert (refused.returncode, "a longer --openmetrics-step" in refused.stderr) == (2, True)
    assert replay(*arguments, "--openmetrics-step", "4w").returncode == 1
    assert (tmp_path / "out").read_text().endswith("# EOF\n")
