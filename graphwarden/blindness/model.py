"""The one account of blindness that the metrics, the API, the console and the log all show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

Reason = Literal[
    "starting",
    "disconnected",
    "out_of_memory",
    "behind",
    "silent",
    "unreadable",
    "clock_ahead",
    "needs_snapshot",
    "missing_name",
    "schema_drift",
    "suspended",
    "stale_rules",
    "no_rules",
]
REASONS: tuple[Reason, ...] = get_args(Reason)


@dataclass(frozen=True)
class Cause:
    """`message` and `advice` are whole sentences. They may hold names and values from the data."""

    reason: Reason
    message: str
    advice: str
    rules: frozenset[str] | None = None  # None stands for all.

    def blinds(self, rule: str) -> bool:
        return self.rules is None or rule in self.rules


@dataclass(frozen=True)
class Blindness:
    """As of one moment. Without causes, every count is current."""

    causes: Sequence[Cause] = ()
    judged_until: Mapping[str, int | None] = field(default_factory=dict)  # By rule, in event time.

    def causes_of(self, rule: str) -> list[Cause]:
        return [cause for cause in self.causes if cause.blinds(rule)]
