"""What became of a step's records, other than being applied."""

from collections import defaultdict
from dataclasses import dataclass, field

from snapshots.store.records import DeadLetter

RecordKey = tuple[str, int, int]  # A topic, a partition and an offset.


@dataclass
class Outcomes:
    letters: list[DeadLetter] = field(default_factory=list)
    late: int = 0
    oldest_late: int | None = None  # The earliest own time among late and stale events.
    tombstones: int = 0
    duplicates: int = 0
    timeouts: int = 0
    copies: set[RecordKey] = field(default_factory=set)  # The records that held the duplicates.
    partly_read: set[RecordKey] = field(default_factory=set)  # Those with both events and dead letters.
    # By table, for each record that shares its topic with other tables: a dead letter's reason, or None.
    by_table: dict[str, list[str | None]] = field(default_factory=lambda: defaultdict(list))

    def note_late(self, own_ts: int) -> None:
        self.oldest_late = own_ts if self.oldest_late is None else min(own_ts, self.oldest_late)

    def lost(self) -> dict[RecordKey, str | None]:
        """The records that gave no event, each with its dead letter's reason if it has one."""
        reasons = {(each.topic, each.partition, each.offset): each.reason for each in self.letters}
        return dict.fromkeys(self.copies) | {key: reasons[key] for key in reasons.keys() - self.partly_read}
