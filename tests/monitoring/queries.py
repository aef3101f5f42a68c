import json

from tests.monitoring.test_files import ROOT


def dashboard_queries(name, interval, rule=""):
    """With their variables filled in as Grafana would."""
    board = json.loads((ROOT / f"grafana/dashboards/{name}.json").read_text())
    for expression in (target["expr"] for panel in board["panels"] for target in panel["targets"]):
        for variable, value in {
            "__rate_interval": interval,
            "__range": interval,
            "instance": ".*",
            "rule": rule,
        }.items():
            expression = expression.replace(f"${variable}", value)
        yield expression
