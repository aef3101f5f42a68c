"""A log's positions start lower after a restore, a reset, a failover without GTIDs, or a wrap of its counter.

A change with a lower position would then pass for a copy. But a copy has the time of its original, so one
that the database committed after all known changes of its element is new.
"""

from ingest.cdc.changes import Change
from ingest.decoding.errors import quoted
from snapshots.events.times import format_time

# One partition keeps the log's order. Between two, MySQL's times may disagree with it: they are those of a
# statement's start, and a statement may wait for a lock.
_OTHER_PARTITION_MS = 60_000


def is_after_rewind(change: Change, newest_ts: int, topic: str, partition: int) -> bool:
    """For a change at or below a known position, which came from this partition."""
    if not change.is_timed or change.ts <= newest_ts:
        return False
    if change.place.partition == partition and change.place.topic == topic:
        return True
    return not change.snapshot and change.ts > newest_ts + _OTHER_PARTITION_MS


def rewind_warning(change: Change) -> str:
    return (
        f"the positions of {quoted(change.log)} have gone back, as after a restore, a failover or a reset of "
        f"the log: a change at {format_time(change.ts)} lies before an older one. Such changes are applied. "
        "`graphwarden reconcile` finds what the database has lost, and the graph has not."
    )
