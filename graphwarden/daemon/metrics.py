"""The daemon's status as Prometheus metrics. Counters come from the store, so restarts do not reset them."""

from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from graphwarden.console.index.builder import Index
from graphwarden.daemon.blindness_metrics import blindness_metrics
from graphwarden.daemon.latencies import BOUNDS_S
from graphwarden.daemon.rule_labels import rule_descriptions
from graphwarden.daemon.status import DaemonStatus
from monitor.language.model import Rule

_PER_RULE = (
    (GaugeMetricFamily, "violations_open", "Violations that are open now, and not waived."),
    (GaugeMetricFamily, "violations_waived", "Violations that are open now, and waived."),
    (GaugeMetricFamily, "violations_pending", "Bindings that break the rule but are still within its FOR."),
    (CounterMetricFamily, "violations_opened", "Violations that have opened."),
    (CounterMetricFamily, "violations_closed", "Violations that have closed."),
    (GaugeMetricFamily, "rule_failing", "1 while more violations are open than the rule tolerates."),
    (GaugeMetricFamily, "rule_failed_recently", "1 if a violation made it fail in the last three minutes."),
    (GaugeMetricFamily, "rule_cases", "Bindings whose WHERE is true, of a rule that tolerates a share."),
    (GaugeMetricFamily, "rule_suspended", "1 if the rule is no longer judged. The log says why."),
    (GaugeMetricFamily, "rule_partial", "1 while the rule looks further back than the history it was given."),
)


class StatusCollector(Collector):
    def __init__(self, status: DaemonStatus, store_bytes: int | None, index: Index | None) -> None:
        self._status, self._store_bytes, self._index = status, store_bytes, index

    def collect(self) -> Iterator[Metric]:
        if self._status.has_results:
            yield from self._violations()
            yield from rule_descriptions(self._status)
            yield self._ages()
        if self._status.blindness is not None:
            yield from blindness_metrics(self._status, self._status.blindness)
        yield from self._work()
        yield from self._intake()
        yield from self._gauges()

    def _violations(self) -> Iterator[Metric]:
        values = {rule.name: self._values_of(rule) for rule in self._status.rules}
        for kind, name, meaning in _PER_RULE:
            family = kind(f"graphwarden_{name}", meaning, labels=["rule"])
            for rule, of_rule in values.items():
                if (value := of_rule[name]) is not None:
                    family.add_metric([rule], value)
            yield family

    def _values_of(self, rule: Rule) -> dict[str, int | None]:
        status, state = self._status, self._status.state
        tally = state.tallies[rule.name]
        return {
            "violations_open": status.unwaived(rule.name),
            "violations_waived": status.waived.get(rule.name, 0),
            "violations_pending": tally.pending,
            "violations_opened": tally.opened,
            "violations_closed": tally.closed,
            "rule_failing": status.is_failing(rule),
            "rule_failed_recently": self._has_failed_recently(rule),
            "rule_cases": tally.cases,
            "rule_suspended": rule.name in state.suspended,
            "rule_partial": rule.name in state.partial,
        }

    def _has_failed_recently(self, rule: Rule) -> bool:
        if (failed := self._status.failed_recently) is not None:
            return rule.name in failed
        # A Flink job keeps no such record. It has no waivers, so only a tolerance excuses what opens.
        return rule.tolerance is None or self._status.is_failing(rule)

    def _ages(self) -> Metric:
        meaning = "Event time since the oldest open violation opened that is not waived. 0 if there is none."
        ages = GaugeMetricFamily("graphwarden_violations_oldest_age_seconds", meaning, labels=["rule"])
        if (index := self._index) is not None:
            for rule in index.tables.keys() & self._status.state.tallies.keys():
                oldest, now = index.tables[rule].oldest, index.state.sealed
                ages.add_metric([rule], 0 if oldest is None or now is None else max(now - oldest, 0) / 1000)
        return ages

    def _work(self) -> Iterator[Metric]:
        """These count from the start of the process."""
        status = self._status
        for name, meaning, label, counts in (
            ("rule_cpu_seconds", "Processor time spent on following events.", "rule", status.costs_s),
            ("reloads", "Times that the file was read again and taken up.", "file", status.reloads),
        ):
            family = CounterMetricFamily(f"graphwarden_{name}", meaning, labels=[label])
            for key, count in counts.items():
                family.add_metric([key], count)
            yield family
        yield HistogramMetricFamily(
            "graphwarden_batch_duration_seconds",
            "Time to decode, judge and store a batch of events.",
            buckets=[*zip(map(floatToGoString, BOUNDS_S), status.latencies.counts, strict=True)],
            sum_value=status.latencies.total_s,
        )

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
        delay = None if status.delay_ms is None else status.delay_ms / 1000
        needed = None if status.needed_lateness_ms is None else status.needed_lateness_ms / 1000
        for name, meaning, value in (
            ("ready", "1 while /readyz answers 200.", int(status.unready is None)),
            ("sealed_timestamp_seconds", "The event time up to which all is judged.", clock),
            ("waiting_events", "Events read and stored that wait for their time to seal.", status.waiting),
            ("unfinished_transactions", "Transactions whose rest is waited for.", status.unfinished),
            ("graph_nodes", "Nodes in the graph.", status.nodes),
            ("graph_edges", "Edges in the graph.", status.edges),
            ("graph_dormant_edges", "Those of the edges that lack an end.", status.dormant_edges),
            ("event_delay_seconds", "From the last event's own time until it was applied.", delay),
            ("needed_lateness_seconds", "The lateness that the recent late events needed, or 0.", needed),
            ("store_size_bytes", "The size of the store's files.", self._store_bytes),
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
