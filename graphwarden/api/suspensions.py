"""Rules that are judged no more."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from monitor.engine.violation import Violation
from snapshots.errors import GraphwardenError
from snapshots.events.times import format_time

if TYPE_CHECKING:
    from monitor.engine.engine import Suspension


class RuleSuspendedError(GraphwardenError):
    """A rule grew too large or its function raised, so it has no more results. The call was completed.

    `reasons` has the cause for each such rule, and `violations` what the call would have returned.
    """

    def __init__(self, reasons: Mapping[str, str], violations: list[Violation]) -> None:
        super().__init__(reasons, violations)
        self.reasons = dict(reasons)
        self.violations = violations

    def __str__(self) -> str:
        return "\n".join(f"rule {rule} is {reason}" for rule, reason in self.reasons.items())


def reasons_of(suspensions: Mapping[str, "Suspension"]) -> dict[str, str]:
    return {
        rule: f"suspended since {format_time(suspension.ts)}: {suspension.reason}"
        for rule, suspension in suspensions.items()
    }
