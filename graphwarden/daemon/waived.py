"""Which of the open violations are waived. It is a view over the store, which knows nothing of waivers."""

from collections import Counter
from collections.abc import Iterable

from graphwarden.persistence.results import stored_open
from monitor.engine.violation import Violation
from monitor.engine.waivers.waivers import Waivers
from snapshots.store.store import Store


class Waived:
    def __init__(self, store: Store, waivers: Waivers, now_ms: int) -> None:
        self.waivers, self.as_of_ms = waivers, now_ms
        self._expiry_ms = waivers.next_expiry(now_ms)
        self._ids: set[str] = set()
        self._counts = Counter[str]()
        if len(waivers):
            self.note(stored_open(store))

    def is_outdated(self, now_ms: int) -> bool:
        return self._expiry_ms is not None and now_ms >= self._expiry_ms

    def counts(self) -> dict[str, int]:
        return dict(+self._counts)

    def note(self, changes: Iterable[Violation]) -> list[Violation]:
        """Returns those that are not waived."""
        if not len(self.waivers):
            return [*changes]
        unwaived = []
        for change in changes:
            if change.change != "closed" and self.waivers.covering(change, self.as_of_ms):
                self._ids.add(change.id)
                self._counts[change.rule] += 1
            elif change.change == "closed" and change.id in self._ids:
                self._ids.remove(change.id)
                self._counts[change.rule] -= 1
            elif change.change is not None:
                unwaived.append(change)
        return unwaived
