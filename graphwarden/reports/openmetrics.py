"""A replay as the metrics that a daemon would have shown, dated by event time, in OpenMetrics' text."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import TextIO

import numpy as np

from graphwarden.reports.case_sampler import CaseSampler, Judge
from monitor.engine.engine import RuleCounts
from monitor.engine.violation import Violation
from monitor.engine.waivers.filter import WaiverFilter
from monitor.language.annotations import alert_labels
from monitor.language.model import History, Rule, is_clock_test, walk_rule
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
        self._shares = [rule for rule in rules if rule.tolerance and rule.tolerance.is_share]
        self._cases: dict[str, Steps] = {rule.name: Steps() for rule in self._shares}
        self._last_cases = Counter[str]()
        self._samples = range(0)

    def counting(self, batches: Iterable[EventBatch]) -> Iterator[EventBatch]:
        for batch in batches:
            self._reach(int(batch.ts[0]))
            self._reach(int(batch.ts[-1]))
            samples, counts = np.unique(-(-batch.ts // self._step_ms), return_counts=True)
            self._events.update(dict(zip(samples.tolist(), counts.tolist(), strict=True)))
            yield batch

    def sampling_cases(self, judge: Judge, until: int | None) -> Judge:
        """What to feed in the judge's place."""
        if not self._shares:
            return judge
        if until is not None:
            self._reach(until)  # Too many samples are refused before the clock stops at each.
        parts = [part for rule in self._shares for part in walk_rule(rule)]
        is_timed = any(is_clock_test(part) or isinstance(part, History) for part in parts)
        return CaseSampler(judge, self._step_ms, self._note_cases, is_timed)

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
            last_open = counts[name].open - last_waived
            families["violations_open"].append((labels, last_open, standing))
            families["violations_waived"].append((labels, last_waived, self._waived[name]))
            families["violations_opened_total"].append((labels, opened.total(), opened))
            families["violations_closed_total"].append((labels, closed.total(), closed))
            failing = self._failing(rule, last_open - standing.total(), standing)
            families["rule_failing"].append((labels, failing.total(), failing))
            if name in self._cases:
                families["rule_cases"].append((labels, self._last_cases[name], self._cases[name]))
            described = _labels(rule=name, severity=rule.severity, origin="user", **alert_labels(rule))
            families["rule_info"].append((described, 1, Steps()))
        families["events_total"].append(("", self._events.total(), self._events))
        for metric, series in families.items():
            family = metric.removesuffix("_total")
            out.write(f"# TYPE graphwarden_{family} {'gauge' if family == metric else 'counter'}\n")
            for labels, last, steps in series:
                out.writelines(self._lines(f"graphwarden_{metric}{labels}", last, steps))
        out.write("# EOF\n")

    def _note_cases(self, ts: int, counts: Mapping[str, RuleCounts]) -> None:
        for name, steps in self._cases.items():
            if gain := (counts[name].cases or 0) - self._last_cases[name]:
                steps[self._reach(ts)] += gain
                self._last_cases[name] += gain

    def _failing(self, rule: Rule, open_: int, standing: Steps) -> Steps:
        """`open_` is the count before the first sample."""
        steps, case_steps, cases, was_failing = Steps(), self._cases.get(rule.name, Steps()), 0, False
        for sample in sorted({*self._samples[:1], *standing, *case_steps}):
            open_, cases = open_ + standing[sample], cases + case_steps[sample]
            is_failing = rule.is_failing(open_, cases)
            steps[sample], was_failing = is_failing - was_failing, is_failing
        return steps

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
