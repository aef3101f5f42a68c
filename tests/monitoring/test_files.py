"""The files in deploy/ and grafana/, against the tools and schemas that their makers publish."""

import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.cog.plugins import register_default_plugins
from grafana_foundation_sdk.models import alerting, dashboard
from kubernetes_validate import validate

from graphwarden.config.loader import load_config
from graphwarden.console.manual import manual_page
from monitor.rules import load_rules
from tests.console.programs import program
from tests.project.test_docs import anchors

ROOT = Path(__file__).resolve().parents[2]
DEPLOY, DASHBOARDS = ROOT / "deploy", sorted(ROOT.glob("grafana/dashboards/*.json"))
ALERTS = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"][0]["rules"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def leaves(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {place: leaf for key, item in items for place, leaf in leaves(item, (*path, key)).items()}


def assert_fits(model, given):
    """Grafana's models drop each key that their schema does not have."""
    register_default_plugins()
    kept = leaves(json.loads(JSONEncoder().encode(model.from_json(given))))
    assert {place: leaf for place, leaf in leaves(given).items() if kept.get(place) != leaf} == {}


def test_prometheus_takes_its_files():
    promtool, folder = program("promtool"), DEPLOY / "prometheus"
    run(promtool, "check", "config", folder / "prometheus.yml")
    run(promtool, "check", "rules", folder / "alerts.yml")
    run(promtool, "test", "rules", folder / "alerts.test.yml")
    run(program("amtool"), "check-config", folder / "alertmanager.yml")


def test_every_alert_has_a_test_and_a_runbook_entry():
    for alert in ALERTS:
        [anchor] = re.findall(r"docs/runbook(?:\.md)?#([\w-]+)", alert["annotations"]["runbook"])
        assert anchor in anchors(ROOT / "docs/runbook.md")
        assert f'id="{anchor}"' in manual_page("runbook").html
        assert alert["alert"] in (ROOT / "docs/runbook.md").read_text()
        assert alert["alert"] in (DEPLOY / "prometheus/alerts.test.yml").read_text()


def test_grafanas_files_are_up_to_date():
    files = runpy.run_path(str(ROOT / "grafana/generate.py"))["files"]()
    assert set(DASHBOARDS) < files.keys()
    assert {path: path.read_text() for path in files} == files


@pytest.mark.parametrize("path", DASHBOARDS, ids=lambda path: path.stem)
def test_dashboards_fit_grafanas_schema(path):
    assert_fits(dashboard.Dashboard, json.loads(path.read_text()))


def test_alert_rules_fit_grafanas_schema():
    (group,) = yaml.safe_load((ROOT / "grafana/provisioning/alerting/graphwarden.yaml").read_text())["groups"]
    assert len(group["rules"]) == len(ALERTS)
    for rule in group["rules"]:
        assert_fits(alerting.Rule, rule)


def test_the_compose_file_fits_its_schema_and_mounts_what_exists():
    run(
        sys.executable,
        "-m",
        "check_jsonschema",
        "--builtin-schema",
        "vendor.compose-spec",
        DEPLOY / "compose.yaml",
    )
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].values()
    sources = [volume.partition(":")[0] for each in services for volume in each["volumes"]]
    assert all((DEPLOY / source).exists() for source in sources if source.startswith("."))


def test_the_manifests_fit_their_schemas_and_configure_a_daemon(tmp_path):
    manifests = list(yaml.safe_load_all((DEPLOY / "kubernetes/graphwarden.yaml").read_text()))
    for manifest in manifests:
        validate(manifest, "1.30", strict=True)
    for name, text in manifests[0]["data"].items():
        (tmp_path / name).write_text(text)
    image = [word for word in (DEPLOY / "Dockerfile").read_text().split() if word.startswith("GRAPHWARDEN_")]
    variables = dict(word.split("=") for word in image) | {"GRAPHWARDEN_TOKEN": "secret"}
    config = load_config(tmp_path / "graphwarden.yaml", {}, variables)
    assert (config.listen.port, config.store) == (9464, Path("/var/lib/graphwarden/store"))
    assert load_rules(config.rules)


def test_systemd_takes_the_unit(tmp_path):
    unit = (DEPLOY / "systemd/graphwarden.service").read_text()
    (tmp_path / "graphwarden.service").write_text(
        unit.replace("/opt/graphwarden/bin/graphwarden", sys.executable)
    )
    assert "graphwarden.service" not in run(
        program("systemd-analyze"), "verify", tmp_path / "graphwarden.service"
    )
