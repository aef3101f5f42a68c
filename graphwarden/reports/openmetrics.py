"""A replay as the metrics that a daemon would have shown, dated by event time, in OpenMetrics' text."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import TextIO

import numpy as np

from graphwarden.history.mining_state import origin_of
from monitor.engine.engine import RuleCounts
from monitor.engine.violation import Violation
from monitor.engine.waivers.filter import WaiverFilter
from monitor.language.model import Rule
from snapshots.errors import GraphwardenError
from snapshots.events.batch import EventBatch
from snapshots.events.times import format_time

MOST_SAMPLES = 1_000_000  # Of one series.

Steps = Counter[int]  # By the number of the first sample that shows them.


class MetricsHistory:
    """Samples are at the multiples of `step_ms`, and each shows all that happened up to its time."""

    def __init__(self, rules: Sequence[Rule], step_ms: int, sieve: WaiverFilter | None) -> None:
        self._rules, self._step_ms, self._sieve = rules, step_ms, sieve
        self._events = Steps()
        self._changes: dict[tuple[str, str | None], Steps] = defaultdict(Steps)
        self._waived: dict[str, Steps] = defaultdict(Steps)
        self._samples = range(0)

    def counting(self, batches: Iterable[EventBatch]) -> Iterator[EventBatch]:
        for batch in batches:
            self._reach(int(batch.ts[0]))
            self._reach(int(batch.ts[-1]))
            samples, counts = np.unique(-(-batch.ts // self._step_ms), return_counts=True)
            self._events.update(dict(zip(samples.tolist(), counts.tolist(), strict=True)))
            yield batch

    def add(self, changes: Iterable[Violation]) -> None:
        for change in changes:
            sample = self._reach(change.ts)
            self._changes[change.rule, change.change][sample] += 1
            if self._sieve and self._sieve.waivers.covering(change, self._sieve.now_ms):
                self._waived[change.rule][sample] += 1 if change.change == "opened" else -1

    def write(self, out: TextIO, until: int | None, counts: Mapping[str, RuleCounts]) -> None:
        """What is open is counted back from the end, since a continued store starts with some."""
        if until is not None:
            self._reach(until)
        families: dict[str, list[tuple[str, int, Steps]]] = defaultdict(list)
        for rule in self._rules:
            name, labels = rule.name, _labels(rule=rule.name)
            opened, closed = self._changes[name, "opened"], self._changes[name, "closed"]
            standing = opened.copy()
            standing.subtract(closed)
            standing.subtract(self._waived[name])
            last_waived = self._sieve.waived[name, "open"] if self._sieve else 0
            families["violations_open"].append((labels, counts[name].open - last_waived, standing))
            families["violations_waived"].append((labels, last_waived, self._waived[name]))
            families["violations_opened_total"].append((labels, opened.total(), opened))
            families["violations_closed_total"].append((labels, closed.total(), closed))
            described = _labels(rule=name, severity=rule.severity, origin=origin_of(rule))
            families["rule_info"].append((described, 1, Steps()))
        families["events_total"].append(("", self._events.total(), self._events))
        for metric, series in families.items():
            family = metric.removesuffix("_total")
            out.write(f"# TYPE graphwarden_{family} {'gauge' if family == metric else 'counter'}\n")
            for labels, last, steps in series:
                out.writelines(self._lines(f"graphwarden_{metric}{labels}", last, steps))
        out.write("# EOF\n")

    def _lines(self, series: str, last: int, steps: Steps) -> Iterator[str]:
        before = last - steps.total()
        for sample, gain in zip(
            self._samples, accumulate(map(steps.__getitem__, self._samples)), strict=True
        ):
            yield f"{series} {before + gain} {sample * self._step_ms // 1000}\n"

    def _reach(self, ts: int) -> int:
        sample = -(-ts // self._step_ms)
        if sample not in self._samples:
            known = self._samples or range(sample, sample + 1)
            self._samples = range(min(known.start, sample), max(known.stop, sample + 1))
        if len(self._samples) > MOST_SAMPLES:
            first, last = (format_time(self._samples[at] * self._step_ms) for at in (0, -1))
            raise GraphwardenError(
                f"from {first} to {last}, a series would have over {MOST_SAMPLES:,} samples: "
                "give a longer --openmetrics-step"
            )
        return sample


def _labels(**labels: str) -> str:
    escapes = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})
    return "{" + ",".join(f'{name}="{value.translate(escapes)}"' for name, value in labels.items()) + "}"
