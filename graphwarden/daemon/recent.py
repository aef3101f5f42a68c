"""What has happened in the last minutes, and would be missed if it fell between two scrapes."""

from collections import Counter, deque
from collections.abc import Callable, Sequence
from itertools import groupby
from operator import attrgetter

import msgspec

from monitor.engine.violation import Violation
from monitor.language.model import Rule
from snapshots.store.records import Commit, Intake
from snapshots.store.store import Store

_NOTE = b"R"
_FAILURE_MS = 180_000  # Longer than the alert looks back.
_STORED_STEP_MS = 30_000
_LATENESS_MS = 900_000


class RecentFailures:
    """The rules that were failing when one of their violations opened. A restart keeps them."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._failed_ms = msgspec.json.decode(store.note(_NOTE) or b"{}", type=dict[str, int])

    def rules(self, wall_ms: int) -> frozenset[str]:
        return frozenset(rule for rule, then in self._failed_ms.items() if wall_ms - then < _FAILURE_MS)

    def note(
        self,
        changes: Sequence[Violation],
        rules: Sequence[Rule],
        unwaived: Callable[[str], int],
        wall_ms: int,
    ) -> None:
        """`changes` are those that are not waived. `unwaived` counts what is open after them."""
        opened = {each.rule for each in changes if each.change == "opened"}
        due = [
            each
            for each in rules
            if each.name in opened and wall_ms - self._failed_ms.get(each.name, 0) >= _STORED_STEP_MS
        ]
        tallies = self._store.state.tallies
        failed = [
            rule.name
            for rule in due
            if rule.tolerance is None
            or rule.is_failing(_peak(changes, rule.name, unwaived(rule.name)), tallies[rule.name].cases)
        ]
        if failed:
            self._failed_ms = {name: self._failed_ms[name] for name in self.rules(wall_ms)} | dict.fromkeys(
                failed, wall_ms
            )
            self._store.commit(Commit(intake=Intake(notes={_NOTE: msgspec.json.encode(self._failed_ms)})))


def _peak(changes: Sequence[Violation], rule: str, at_the_end: int) -> int:
    """The most that were open at one of these times."""
    peak = count = at_the_end
    own = [each for each in reversed(changes) if each.rule == rule]
    for _, of_one_time in groupby(own, attrgetter("ts")):
        peak, kinds = max(peak, count), Counter(each.change for each in of_one_time)
        count += kinds["closed"] - kinds["opened"]
    return peak


class NeededLateness:
    """The least with which no event of the last quarter of an hour would have been late."""

    def __init__(self) -> None:
        self._peaks: deque[tuple[int, int]] = deque()  # When, and how much: falling amounts.

    def note(self, needed_ms: int | None, wall_ms: int) -> None:
        if needed_ms is not None:
            while self._peaks and self._peaks[-1][1] <= needed_ms:
                self._peaks.pop()
            self._peaks.append((wall_ms, needed_ms))
        while self._peaks and wall_ms - self._peaks[0][0] > _LATENESS_MS:
            self._peaks.popleft()

    @property
    def ms(self) -> int:
        return self._peaks[0][1] if self._peaks else 0
