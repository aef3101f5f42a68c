"""Applies waivers to the results of one run, and counts what each one matched."""

from collections import Counter
from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from monitor.engine.violation import Violation
from monitor.engine.waivers.waivers import Waiver, Waivers, wall_time


class WaiverFilter:
    """It reads the clock once, so that no waiver expires between a violation's opening and its closing."""

    def __init__(self, waivers: Waivers, now_ms: int | None = None) -> None:
        self.waivers, self.now_ms = waivers, wall_time(now_ms)
        self.waived: Counter[tuple[str, str]] = Counter()  # By rule, and `open`, `opened` or `closed`.
        self.applied: Counter[Waiver] = Counter()  # How many violations each one waived.
        self.expired_hits: Counter[Waiver] = Counter()  # How many it would have, had it not expired.
        self.outdated: dict[Waiver, Violation] = {}  # With the first that has other values than it accepts.
        self._opened_under: dict[str, set[Waiver]] = {}

    def unwaived(self, violations: Iterable[Violation]) -> list[Violation]:
        """Those that are not waived. The others are counted."""
        return [violation for violation in violations if not self._waives(violation)]

    def count_still_open(self, violations: Sequence[Violation]) -> list[Violation]:
        """At the end of a replay, whose changes have already been counted for their waivers.

        Returns, as openings, those that were waived when they opened and whose values have since changed.
        """
        unwaived, waived = self.waivers.split(violations, self.now_ms)
        self.waived.update((violation.rule, "open") for violation in waived)
        lapsed = [replace(each, change="opened") for each in unwaived if each.id in self._opened_under]
        for violation in lapsed:
            self.waived[violation.rule, "opened"] -= 1
            self.applied -= Counter(self._opened_under.pop(violation.id))
            self._note_departures(violation)
        return lapsed

    def _note_departures(self, violation: Violation) -> None:
        for waiver in self.waivers.selecting(violation):
            if waiver.expires > self.now_ms and waiver.departures(violation.values):
                self.outdated.setdefault(waiver, violation)

    def _waives(self, violation: Violation) -> bool:
        if not (matching := self.waivers.matching(violation)):
            if self.waivers.has_values:
                self._note_departures(violation)
            return False
        in_force = {waiver for waiver in matching if waiver.expires > self.now_ms}
        if in_force:
            self.waived[violation.rule, violation.change or "open"] += 1
        if violation.change != "closed":
            (self.applied if in_force else self.expired_hits).update(in_force or set(matching))
        if violation.change == "opened" and in_force and self.waivers.has_values:
            self._opened_under[violation.id] = in_force
        else:
            self._opened_under.pop(violation.id, None)
        return bool(in_force)
