"""The metrics from which an alert takes what its rule says. They hold its text, and no data."""

from collections.abc import Iterator, Sequence

from prometheus_client.core import GaugeMetricFamily, Metric

from graphwarden.daemon.status import DaemonStatus
from monitor.language.annotations import alert_labels, runbook_of
from monitor.language.model import Rule

_LONGEST_DESCRIPTION = 1000


class RuleLabels:
    """All series of a metric have the same names. To Prometheus, an empty label is none."""

    def __init__(self, rules: Sequence[Rule]) -> None:
        self._of_rule = {rule.name: alert_labels(rule) for rule in rules}
        self.names = sorted({name for labels in self._of_rule.values() for name in labels})

    def values(self, rule: str) -> list[str]:
        labels = self._of_rule.get(rule, {})
        return [labels.get(name, "") for name in self.names]


def rule_descriptions(status: DaemonStatus) -> Iterator[Metric]:
    """The texts stand apart, since an alert whose labels change is a new alert."""
    labels = RuleLabels(status.rules)
    info = GaugeMetricFamily(
        "graphwarden_rule_info",
        "Always 1. The labels describe the rule.",
        labels=["rule", "severity", "origin", *labels.names],
    )
    texts = GaugeMetricFamily(
        "graphwarden_rule_text_info",
        "Always 1. The labels are for the annotations of the rule's alerts.",
        labels=["rule", "description", "runbook"],
    )
    for rule in status.rules:
        info.add_metric([rule.name, rule.severity, status.origin(rule), *labels.values(rule.name)], 1)
        if status.origin(rule) == "user":  # The miner may quote the data in a description.
            texts.add_metric([rule.name, rule.description[:_LONGEST_DESCRIPTION], runbook_of(rule) or ""], 1)
    yield from (info, texts)
