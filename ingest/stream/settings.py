"""How a stream's events are put in order."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Ordering:
    lateness_ms: int
    runs_when_idle: bool  # Whether the watermark follows the wall clock while no event comes.
    max_ahead_ms: int | None  # Of the wall clock. None takes any time.
    batch_events: int  # Per batch, unless one time has more.
    buffer_events: int  # With more than this buffered, partitions that are ahead are paused.
