"""The daemon's status as Prometheus metrics. Counters come from the store, so restarts do not reset them."""

from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from graphwarden.daemon.status import Status

_PER_RULE = (
    (GaugeMetricFamily, "violations_open", "Violations that are open now, and not waived."),
    (GaugeMetricFamily, "violations_waived", "Violations that are open now, and waived."),
    (GaugeMetricFamily, "violations_pending", "Bindings that break the rule but are still within its FOR."),
    (CounterMetricFamily, "violations_opened", "Violations that have opened."),
    (CounterMetricFamily, "violations_closed", "Violations that have closed."),
    (GaugeMetricFamily, "rule_suspended", "1 if the rule is no longer judged. The log says why."),
    (GaugeMetricFamily, "rule_partial", "1 while the rule looks further back than the history it was given."),
)


class StatusCollector(Collector):
    def __init__(self, status: Status) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        if self._status.has_results:
            yield from self._violations()
        yield from self._intake()
        yield from self._gauges()

    def _violations(self) -> Iterator[Metric]:
        values = {rule: self._values_of(rule) for rule in self._status.state.tallies}
        for kind, name, meaning in _PER_RULE:
            family = kind(f"graphwarden_{name}", meaning, labels=["rule"])
            for rule, of_rule in values.items():
                family.add_metric([rule], of_rule[name])
            yield family

    def _values_of(self, rule: str) -> dict[str, int]:
        state, waived = self._status.state, self._status.waived.get(rule, 0)
        tally = state.tallies[rule]
        return {
            "violations_open": tally.open - waived,
            "violations_waived": waived,
            "violations_pending": tally.pending,
            "violations_opened": tally.opened,
            "violations_closed": tally.closed,
            "rule_suspended": rule in state.suspended,
            "rule_partial": rule in state.partial,
        }

    def _intake(self) -> Iterator[Metric]:
        state = self._status.state
        for name, meaning, count in (
            ("events", "Events applied.", state.events),
            ("late_events", "Events that came after their time was sealed, and were moved on.", state.late),
            ("stale_events", "Late events kept as dead letters: a newer one had been applied.", state.stale),
            ("future_events", "Events kept as dead letters: dated too far ahead.", state.future),
            ("bad_records", "Records, or lines of them, kept as dead letters: not events.", state.bad),
            ("tombstones", "Records without a value.", state.tombstones),
            ("duplicate_changes", "Changes that a database's stream has sent again.", state.duplicates),
            ("transaction_timeouts", "Transactions applied although their end never came.", state.timeouts),
            ("source_losses", "Gaps in the source that --accept-loss has passed over.", state.losses),
        ):
            yield CounterMetricFamily(f"graphwarden_{name}", meaning, count)
        lag = GaugeMetricFamily(
            "graphwarden_source_lag", "Offsets of a partition not yet read.", labels=["topic", "partition"]
        )
        for partition, behind in self._status.lag.items():
            lag.add_metric([partition.topic, str(partition.number)], behind)
        yield lag

    def _gauges(self) -> Iterator[Metric]:
        status = self._status
        clock = None if status.state.sealed is None else status.state.sealed / 1000
        for name, meaning, value in (
            ("ready", "1 while /readyz answers 200.", int(status.unready is None)),
            ("sealed_timestamp_seconds", "The event time up to which all is judged.", clock),
            ("waiting_events", "Events read and stored that wait for their time to seal.", status.waiting),
            ("unfinished_transactions", "Transactions whose rest is waited for.", status.unfinished),
            ("graph_nodes", "Nodes in the graph.", status.nodes),
            ("graph_edges", "Edges in the graph.", status.edges),
            (
                "output_lag",
                "Stored violation changes that the output topic does not have yet.",
                status.output_lag,
            ),
        ):
            if value is not None:
                yield GaugeMetricFamily(f"graphwarden_{name}", meaning, value)
        failed = GaugeMetricFamily(
            "graphwarden_reload_failed",
            "1 while the file is bad and an older version is in force.",
            labels=["file"],
        )
        for name, is_bad in status.bad_files.items():
            failed.add_metric([name], is_bad)
        yield failed
