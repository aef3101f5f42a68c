"""The miner's state as Prometheus metrics."""

from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from graphwarden.history.mining_state import MiningState


class MiningCollector(Collector):
    def __init__(self, state: MiningState) -> None:
        self._state = state

    def collect(self) -> Iterator[Metric]:
        yield from self._runs()
        for name, meaning, field in (
            (
                "confidence_ratio",
                "The share of its cases in which a candidate held at the last run.",
                "confidence",
            ),
            ("support", "A candidate's support at the last run.", "support"),
        ):
            family = GaugeMetricFamily(f"graphwarden_candidate_{name}", meaning, labels=["rule"])
            for candidate in self._state.candidates:
                family.add_metric([candidate.name], getattr(candidate, field))
            yield family

    def _runs(self) -> Iterator[Metric]:
        state = self._state
        runs = CounterMetricFamily("graphwarden_mining_runs", "Runs of the miner.", labels=["outcome"])
        runs.add_metric(["succeeded"], state.succeeded)
        runs.add_metric(["failed"], state.failed)
        yield runs
        for name, meaning, count in (
            ("rules_found", "Mined rules that have become candidates.", state.found),
            ("rules_retired", "Candidates that were dropped, other than by adoption.", state.retired),
        ):
            yield CounterMetricFamily(f"graphwarden_mining_{name}", meaning, count)
        for name, meaning, value in (
            ("run_failed", "1 if the last run failed. The log says why.", int(state.last_failed)),
            ("success_timestamp_seconds", "When a run last succeeded, or 0.", state.last_success_ms / 1000),
            ("duration_seconds", "How long the last run took.", state.last_duration_ms / 1000),
        ):
            yield GaugeMetricFamily(f"graphwarden_mining_last_{name}", meaning, value)
