"""Prometheus and Alertmanager, with the files of deploy/, against a daemon that also mines."""

from functools import partial
from urllib.parse import urlsplit

import pytest
import yaml

from graphwarden.daemon.mining.settings import MiningSettings
from graphwarden.daemon.watched_file import WatchedFile
from monitor.rules import load_rules
from tests.console.graphs import node
from tests.console.programs import program
from tests.console.test_pages import listed, tick
from tests.kafka.broker import wait_until
from tests.monitoring.queries import dashboard_queries
from tests.monitoring.servers import alertmanager, prometheus, query, webhook
from tests.monitoring.test_files import DASHBOARDS, DEPLOY, ROOT, run

pytestmark = pytest.mark.slow

RULE = "age & <sense>"
RULES = f'RULE `{RULE}` {{severity: "critical"}} MATCH (p:Person) REQUIRE p.age >= 0 TOLERATE 0.5%;'
PEOPLE = [node(1, f"p{n}", "Person", age=n, zip=n % 5, city=f"city {n % 5}") for n in range(100)]


def shipped(name):
    return yaml.safe_load((DEPLOY / "prometheus" / name).read_text())


def alertmanager_config(hook):
    config = shipped("alertmanager.yml")
    config["route"]["group_wait"] = "0s"
    config["receivers"][0]["webhook_configs"] = [{"url": hook}]
    return config


def prometheus_config(daemon, manager):
    config = shipped("prometheus.yml")
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
    config["alerting"]["alertmanagers"][0]["static_configs"] = [{"targets": [manager.address]}]
    config["scrape_configs"][0]["static_configs"] = [{"targets": [daemon.address]}]
    return config


def test_a_violation_pages_with_its_link_and_every_panel_has_data(running, source, tmp_path):
    promtool = program("promtool")
    (tmp_path / "a.rules").write_text(RULES)
    source.send(*PEOPLE, tick(2))
    mining = MiningSettings(every_ms=1_000, kinds=("gfd",))
    with (
        running(WatchedFile(tmp_path / "a.rules", load_rules), events=101, mining=mining) as daemon,
        webhook() as (hook, alerts),
        alertmanager(tmp_path, alertmanager_config(hook)) as manager,
        prometheus(tmp_path, prometheus_config(daemon, manager), "--rules.alert.resend-delay=1s") as server,
    ):
        wait_until(lambda: daemon.by_rule("candidate_support"), 600)
        assert "Confidence" in daemon.get("/console/candidates")[1]
        assert not alerts

        source.send(node(3, "unborn", "Person", age=-1), tick(4))
        (alert,) = wait_until(lambda: alerts, 120)
        assert (alert["labels"]["alertname"], alert["labels"]["rule"]) == (
            "GraphwardenCriticalRuleBroken",
            RULE,
        )
        link = urlsplit(alert["annotations"]["console_url"])
        assert link.netloc == daemon.address
        assert listed(daemon.get(f"{link.path}?{link.query}")[1]) == ["unborn"]

        queries = [each for path in DASHBOARDS for each in dashboard_queries(path.stem, "1m", RULE)]
        source.send(tick(5))  # A batch between two scrapes, for the histogram.
        wait_until(lambda: query(server, "rate(graphwarden_batch_duration_seconds_count[1m]) > 0"), 60)
        wait_until(lambda: query(server, "count_over_time(graphwarden_candidate_support[1m]) > 1"), 60)
        for each in queries:  # A scrape that takes over its second leaves a gap in all series.
            wait_until(partial(query, server, each))

        metrics = daemon.get("/metrics")[1]
        assert run(promtool, "check", "metrics", input=metrics) == ""
        manual = (ROOT / "docs/monitoring.md").read_text()
        names = [line.split()[2] for line in metrics.splitlines() if line.startswith("# TYPE graphwarden_")]
        assert [name for name in names if f"`{name.removeprefix('graphwarden_')}" not in manual] == []
