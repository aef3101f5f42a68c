"""The manifest's job in application mode, as the operator starts it, but with no Kubernetes."""

import json
import sys
import time

import pytest
import yaml

from tests.flink.cluster import Cluster
from tests.flink.logs import PATIENCE_S, ROOT, committed, text_of
from tests.kafka.broker import free_ports, wait_until
from tests.stream.rig import put

pytestmark = [pytest.mark.flink, pytest.mark.flink_matrix, pytest.mark.slow]


def manifests(folder, broker, topic, output):
    """With this machine's paths and servers."""
    text = (ROOT / "deploy/flink/graphwarden.yaml").read_text()
    for theirs, ours in {
        "/opt/graphwarden/bin/python": sys.executable,
        "/etc/graphwarden": str(folder),
        "file:///state": folder.as_uri(),
        "kafka:9092": broker.address,
        "topics: [graph]": f"topics: [{topic}]",
        "output_topic: violations": f"output_topic: {output}",
    }.items():
        assert theirs in text
        text = text.replace(theirs, ours)
    config, _, deployment = yaml.safe_load_all(text)
    for name, content in config["data"].items():
        (folder / name).write_text(content)
    return deployment["spec"]


def test_the_manifests_job_runs_and_prometheus_gets_the_daemons_names(broker, tmp_path):
    from graphwarden.flink.cluster.jars import connector_jars
    from tests.monitoring.servers import prometheus, query

    topic, output, (port,) = broker.new_topic(), broker.new_topic(), free_ports(1)
    spec = manifests(tmp_path, broker, topic, output)
    settings = {
        key: value
        for key, value in spec["flinkConfiguration"].items()
        if not key.startswith(("high-availability", "taskmanager"))
    }
    cluster = Cluster(tmp_path, **settings | {"parallelism.default": 2})
    jars = [word for jar in connector_jars([], may_fetch=True) for word in ("--jar", jar)]
    (scraping,) = yaml.safe_load((ROOT / "deploy/flink/prometheus.yml").read_text())["scrape_configs"]
    scraping = {key: scraping[key] for key in ("job_name", "metric_relabel_configs")}
    scraping |= {"scrape_interval": "1s", "static_configs": [{"targets": [f"127.0.0.1:{port}"]}]}
    now = time.time_ns() // 10**6
    twins = [put(now, id, labels=["Customer"], props={"email": "a@example.com"}) for id in "ab"]
    broker.send(topic, [text_of(twins)])

    with prometheus(tmp_path, {"scrape_configs": [scraping]}) as client:

        def series(name):
            assert not cluster.failures(job)
            return [(each["metric"], each["value"][1]) for each in query(client, name)]

        try:
            reporter = "-Dmetrics.reporter.prometheus.port={}".format
            arguments = [reporter(*free_ports(1)), *spec["job"]["args"], *jars]
            cluster.start_application(spec["job"]["entryClass"], arguments, reporter(port))
            (job,) = [each["id"] for each in wait_until(lambda: cluster.ask("/jobs")["jobs"], PATIENCE_S)]
            ((labels, _),) = wait_until(lambda: series("graphwarden_violations_open == 2"), PATIENCE_S)
            target = {"job": "graphwarden", "instance": f"127.0.0.1:{port}"}
            assert labels == {"__name__": "graphwarden_violations_open", "rule": "unique_email", **target}
            for wanted in (
                'graphwarden_violations_opened_total{rule="unique_email"} == 2',
                'graphwarden_rule_info{rule="unique_email", severity="critical"} == 1',
                f'graphwarden_source_lag{{topic="{topic}", partition="0"}} == 0',
                f"graphwarden_sealed_timestamp_seconds >= {now // 1000}",
                "graphwarden_events_total == 2",
            ):
                wait_until(lambda wanted=wanted: series(wanted), PATIENCE_S)
            assert len(cluster.hosts_of(job, "Judge")) == 2
            wait_until(lambda: len(committed(broker.address, output)) >= 2, PATIENCE_S)
        finally:
            cluster.stop()
    assert [json.loads(line)["match"] for line in committed(broker.address, output)] == [
        {"c": "a"},
        {"c": "b"},
    ]
