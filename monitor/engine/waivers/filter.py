"""Applies waivers to the results of one run, and counts what each one matched."""

from collections import Counter
from collections.abc import Iterable

from monitor.engine.violation import Violation
from monitor.engine.waivers.waivers import Waiver, Waivers, wall_time


class WaiverFilter:
    """It reads the clock once, so that no waiver expires between a violation's opening and its closing."""

    def __init__(self, waivers: Waivers, now_ms: int | None = None) -> None:
        self.waivers, self.now_ms = waivers, wall_time(now_ms)
        self.waived: Counter[tuple[str, str]] = Counter()  # By rule, and `open`, `opened` or `closed`.
        self.applied: Counter[Waiver] = Counter()  # How many violations each one waived.
        self.expired_hits: Counter[Waiver] = Counter()  # How many it would have, had it not expired.

    def unwaived(self, violations: Iterable[Violation]) -> list[Violation]:
        """Those that are not waived. The others are counted."""
        return [violation for violation in violations if not self._waives(violation)]

    def count_still_open(self, violations: Iterable[Violation]) -> None:
        """At the end of a replay, whose changes have already been counted for their waivers."""
        _, waived = self.waivers.split(violations, self.now_ms)
        self.waived.update((violation.rule, "open") for violation in waived)

    def _waives(self, violation: Violation) -> bool:
        if not (matching := self.waivers.matching(violation)):
            return False
        in_force = {waiver for waiver in matching if waiver.expires > self.now_ms}
        if in_force:
            self.waived[violation.rule, violation.change or "open"] += 1
        if violation.change != "closed":
            (self.applied if in_force else self.expired_hits).update(in_force or set(matching))
        return bool(in_force)
