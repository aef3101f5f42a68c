"""Waivers held against the results of one run."""

from collections import Counter
from collections.abc import Iterable

from monitor.engine.violation import Violation
from monitor.engine.waivers.waivers import Waiver, Waivers, wall_time


class WaiverFilter:
    """It reads the clock once, so that no waiver expires between a violation's opening and its closing."""

    def __init__(self, waivers: Waivers, now_ms: int | None = None) -> None:
        self.waivers, self.now_ms = waivers, wall_time(now_ms)
        self.waived: Counter[tuple[str, str]] = Counter()  # By rule, and `open`, `opened` or `closed`.
        self.fitted: Counter[Waiver] = Counter()  # The violations that each holds for.
        self.lapsed: Counter[Waiver] = Counter()  # Those that stand because it has expired.

    def standing(self, violations: Iterable[Violation]) -> list[Violation]:
        """Those that are not waived. The others are counted."""
        return [violation for violation in violations if not self._waives(violation)]

    def count_still_open(self, violations: Iterable[Violation]) -> None:
        """At the end of a replay, whose changes have already been counted for their waivers."""
        _, waived = self.waivers.split(violations, self.now_ms)
        self.waived.update((violation.rule, "open") for violation in waived)

    def _waives(self, violation: Violation) -> bool:
        if not (fitting := self.waivers.fitting(violation)):
            return False
        holding = {waiver for waiver in fitting if waiver.expires > self.now_ms}
        if holding:
            self.waived[violation.rule, violation.change or "open"] += 1
        if violation.change != "closed":
            (self.fitted if holding else self.lapsed).update(holding or set(fitting))
        return bool(holding)
