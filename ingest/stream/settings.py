"""How a stream's events are put in order."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Ordering:
    lateness_ms: int
    runs_when_idle: bool  # Whether the watermark follows the wall clock while no event comes.
    max_ahead_ms: int | None  # Of the wall clock. None takes any time.
    batch_events: int  # Per batch, unless one time has more.
    buffer_events: int  # With more than this buffered, partitions that are ahead are paused.
    max_silence_ms: int | None = None  # Of the whole source. A longer silence stops the watermark.
    topic_silences_ms: Mapping[str, int] = field(default_factory=dict)  # The same, of single topics.
