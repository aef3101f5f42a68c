"""Blindness as Prometheus metrics."""

from collections.abc import Iterator

from prometheus_client.core import GaugeMetricFamily, Metric

from graphwarden.blindness.model import REASONS, Blindness
from graphwarden.daemon.rule_labels import RuleLabels
from graphwarden.daemon.status import DaemonStatus
from monitor.engine.waivers.waivers import wall_time


def blindness_metrics(status: DaemonStatus, blindness: Blindness) -> Iterator[Metric]:
    # PromQL cannot copy labels of unknown names from `rule_info` to several series of a rule.
    labels = RuleLabels(status.rules)
    meaning = "1 while the rule's count cannot be trusted, for this reason."
    blind = _gauge("blind", meaning, "reason", *labels.names)
    ages = _gauge("judged_age_seconds", "Since the time up to which it is judged on all its sources.")
    counts = _gauge("bindings", "Matches of its pattern now: judged, or passed over.", "outcome")
    now_ms = wall_time()
    for name in [rule.name for rule in status.rules] or [""]:  # Without a rule there must still be a series.
        reasons = {each.reason for each in blindness.causes_of(name)}
        for reason in REASONS:
            blind.add_metric([name, reason, *labels.values(name)], reason in reasons)
        if (until := blindness.judged_until.get(name)) is not None:
            ages.add_metric([name], max(now_ms - until, 0) / 1000)
        if bindings := status.report.bindings.get(name):
            for outcome in ("judged", "null", "wrong_type"):
                counts.add_metric([name, outcome], getattr(bindings, outcome))
    yield from (blind, ages, counts)


def _gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"graphwarden_rule_{name}", meaning, labels=["rule", *labels])
