"""The worker's last word on what it can see. Whoever reads it adds how long ago that was."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from graphwarden.blindness.delay import Delay
from graphwarden.blindness.model import Blindness, Cause
from monitor.audit.bindings import Bindings
from snapshots.plurals import counted

_BUSY_MS = 2_000  # A worker that has made no step for so long is what holds things up.
_SEE_THE_RUNBOOK = (
    "If it does not catch up, the runbook's entry on falling behind says how to find the cause."
)


@dataclass(frozen=True, kw_only=True)
class Report:
    causes: Sequence[Cause] = ()
    notes: Sequence[str] = ()
    judged_until: Mapping[str, int | None] = field(default_factory=dict)
    bindings: Mapping[str, Bindings | None] = field(default_factory=dict)
    delay: Delay = field(default_factory=Delay)
    max_delay_ms: int = 0
    lateness_ms: int = 0
    stepped_ms: int = 0  # By the monotonic clock.
    is_halted: bool = True  # Whether one of the causes already says why time stands.
    activity: str = "judging or storing a batch"
    # With heartbeats, the wall-clock time after which the sealed time is too old.
    overdue_at: int | None = None

    def blindness(self, now_ms: int, wall_ms: int, lag: int) -> Blindness:
        """`now_ms` is of the monotonic clock, and `lag` the number of records that are not read."""
        behind = [] if self.is_halted else [*self._behind(now_ms, wall_ms, lag)][:1]
        return Blindness([*behind, *self.causes], self.judged_until)

    def _behind(self, now_ms: int, wall_ms: int, lag: int) -> Iterator[Cause]:
        read_ms, judged_ms = self.delay.read_ms, self.delay.judged_ms
        if read_ms is None or judged_ms is None or now_ms - read_ms > self.max_delay_ms:
            age = "" if read_ms is None else f", and last caught up {_seconds(now_ms - read_ms)} ago"
            if now_ms - self.stepped_ms > _BUSY_MS:
                message = f"The daemon has been {self.activity} for {_seconds(now_ms - self.stepped_ms)}."
                yield Cause("behind", message, _SEE_THE_RUNBOOK)
            elif self.delay.stuck:
                message = f"Time waits for a Kafka transaction that is open on {self.delay.stuck}."
                yield Cause(
                    "behind", message, "Have its producer end it, or wait for its transaction.timeout.ms."
                )
            else:
                yield Cause(
                    "behind", f"The daemon is {counted(lag, 'record')} behind{age}.", _SEE_THE_RUNBOOK
                )
        elif now_ms - judged_ms > self.max_delay_ms + 2 * self.lateness_ms:
            message = f"Events that were read {_seconds(now_ms - judged_ms)} ago are not yet judged."
            advice = "See whether a transaction lacks its end, or the events' times have stopped rising."
            yield Cause("behind", message, advice)
        if self.overdue_at is not None and wall_ms > self.overdue_at:
            message = "The connector's changes and heartbeats are older than they should be."
            yield Cause(
                "behind",
                message,
                "See how far the connector is behind its database, and whether both clocks are right.",
            )


def _seconds(ms: int) -> str:
    return f"{ms // 1000:,} s"
