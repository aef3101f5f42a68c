"""The files in deploy/flink."""

import re
import subprocess

import pytest
import yaml

from graphwarden.api.rules import load_rules
from graphwarden.config.loader import load_config
from graphwarden.flink.stream.settings import job_settings
from graphwarden.flink.target import Target
from tests.flink.logs import ROOT

DEPLOY = ROOT / "deploy/flink"


def test_the_manifests_configure_a_job_that_a_cluster_can_run(tmp_path):
    validate = pytest.importorskip("kubernetes_validate").validate
    config, claim, job = yaml.safe_load_all((DEPLOY / "graphwarden.yaml").read_text())
    for manifest in (config, claim, {"apiVersion": "v1", "kind": "Pod", **job["spec"]["podTemplate"]}):
        validate(manifest, "1.30", strict=True)
    for name, text in config["data"].items():
        (tmp_path / name).write_text(text)
    settings = load_config(tmp_path / "graphwarden.yaml", {}, {})
    assert job_settings(settings, (), Target(cluster=("jobmanager", 8081))).output_topic == "violations"
    assert load_rules(settings.rules)


def test_all_name_the_flink_that_is_pinned():
    pinned = re.search(r"^apache-flink==(.*)$", (ROOT / "constraints-flink.txt").read_text(), re.M)[1]
    for name in ("Dockerfile", "graphwarden.yaml"):
        assert {*re.findall(r"(?:FROM flink:|flink-python-)([\d.]+\d)", (DEPLOY / name).read_text())} == {
            pinned
        }


def test_prometheus_takes_the_scrape_config(tmp_path):
    from tests.monitoring.servers import program

    config = yaml.safe_load((DEPLOY / "prometheus.yml").read_text())
    del config["scrape_configs"][0]["kubernetes_sd_configs"]  # Debian builds Prometheus without it.
    (tmp_path / "prometheus.yml").write_text(yaml.safe_dump(config))
    command = [program("promtool"), "check", "config", tmp_path / "prometheus.yml"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
