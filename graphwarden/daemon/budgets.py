"""Each rule's budget of time. It is spent by sampling what is running, so judging itself pays nothing."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from monitor.engine.activity import Step, Work

_SHARE_OF_TIME = 0.5  # A rule earns so much of the time that passes,
_EARNED_PER_CHANGE_S = 0.001  # and so much for each change of the graph.
_ALLOWED_PER_ELEMENT_S = 0.000_02  # For a step that judges many at once, such as a first check.


@dataclass
class _Account:
    spent_s: float = 0  # Beyond what it has earned.
    step: Step | None = None  # In which it was last seen.


class Budgets:
    def __init__(self, budget_s: float) -> None:
        self._budget_s, self._change_count = budget_s, 0
        self._accounts = WeakKeyDictionary[Work, _Account]()

    def overdrawn(self, running: Mapping[Work, Step], change_count: int, seconds: float) -> Iterator[Work]:
        """Call after each interval, with what is running at its end."""
        earned_s = _SHARE_OF_TIME * seconds + _EARNED_PER_CHANGE_S * (change_count - self._change_count)
        self._change_count = change_count
        for work in {*self._accounts, *running}:
            account, step = self._accounts.setdefault(work, _Account()), running.get(work)
            # Within one step it earns nothing, so no step outlasts the budget and its own allowance.
            if step is None or step is not account.step:
                account.spent_s = max(account.spent_s - earned_s - _allowance_s(account.step), 0)
            account.step = step
            if step is not None:
                account.spent_s += seconds
                if account.spent_s > self._budget_s + _allowance_s(step):
                    yield work


def _allowance_s(step: Step | None) -> float:
    return _ALLOWED_PER_ELEMENT_S * step.size if step else 0
