"""Each rule's budget of time. It is spent by sampling what is running, so judging itself pays nothing."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from monitor.engine.activity import Work

_SHARE_OF_TIME = 0.5  # A rule earns so much of the time that passes,
_EARNED_PER_CHANGE_S = 0.001  # and so much for each change of the graph.
_ALLOWED_PER_ELEMENT_S = 0.000_02  # For a step that judges many at once, such as a first check.


@dataclass
class _Account:
    spent_s: float = 0  # Beyond what it has earned.
    size: int | None = None  # Of the step that it was last seen in, if it was running.


class Budgets:
    def __init__(self, budget_s: float) -> None:
        self._budget_s, self._change_count = budget_s, 0
        self._accounts = WeakKeyDictionary[Work, _Account]()

    def overdrawn(self, running: Mapping[Work, int], change_count: int, seconds: float) -> Iterator[Work]:
        """Call after each interval, with what is running at its end and how much that judges at once."""
        earned_s = _SHARE_OF_TIME * seconds + _EARNED_PER_CHANGE_S * (change_count - self._change_count)
        is_new_batch, self._change_count = change_count != self._change_count, change_count
        for work in {*self._accounts, *running}:
            account, size = self._accounts.setdefault(work, _Account()), running.get(work)
            # Within one step it earns nothing, so no step outlasts the budget and its own allowance.
            if size is None or is_new_batch or size != account.size:
                account.spent_s = max(
                    account.spent_s - earned_s - _ALLOWED_PER_ELEMENT_S * (account.size or 0), 0
                )
            account.size = size
            if size is not None:
                account.spent_s += seconds
                if account.spent_s > self._budget_s + _ALLOWED_PER_ELEMENT_S * size:
                    yield work
