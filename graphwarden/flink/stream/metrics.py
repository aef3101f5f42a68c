"""The daemon's metrics, as gauges for Flink's reporters and, in an embedded job, over HTTP."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from prometheus_client import CollectorRegistry
from prometheus_client.core import Metric
from prometheus_client.registry import Collector
from starlette.applications import Starlette

from graphwarden.daemon.metrics import StatusCollector
from graphwarden.daemon.probes import probe_routes
from graphwarden.daemon.status import DaemonStatus

_Series = tuple[str, tuple[tuple[str, str], ...]]


class JobCollector(Collector):
    def __init__(self, status: DaemonStatus) -> None:
        self.status = status

    def collect(self) -> Iterator[Metric]:
        """No one task sees a batch from its decoding to its results, so there is no histogram of that."""
        families = StatusCollector(self.status, None, None).collect()
        return (family for family in families if family.samples and family.type != "histogram")


class Gauges:
    """PyFlink's gauges hold whole numbers. Its counters could not go on from a restored count."""

    def __init__(self, group: Any) -> None:
        self._group = group
        self._values: dict[_Series, int] = {}

    def show(self, collector: Collector) -> None:
        for sample in (sample for family in collector.collect() for sample in family.samples):
            series = sample.name, tuple(sample.labels.items())
            if series not in self._values:
                group = self._group
                for label, value in sample.labels.items():
                    group = group.add_group(label, value)
                group.gauge(sample.name, partial(self._values.__getitem__, series))
            self._values[series] = int(sample.value)


def application(collector: JobCollector, token: str | None) -> Starlette:
    registry = CollectorRegistry()
    registry.register(collector)
    return Starlette(routes=probe_routes(lambda: collector.status, lambda: registry, token))
