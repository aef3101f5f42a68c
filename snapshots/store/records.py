"""What a store holds beside events, and what one write adds to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import msgspec

from snapshots.events.batch import EventBatch

DeadLetterKind = Literal["bad", "stale", "future"]


class Tally(msgspec.Struct, frozen=True):
    """The violations of one rule."""

    open: int = 0
    opened: int = 0
    closed: int = 0
    pending: int = 0
    cases: int | None = None  # Counted only if the rule tolerates a share of them.


class Suspended(msgspec.Struct, frozen=True):
    """When evaluation of a rule was suspended, and why."""

    ts: int
    reason: str


class State(msgspec.Struct, frozen=True):
    """The clock and the counters, as of the last write."""

    sealed: int | None = None  # Rules have been evaluated for every time up to this one.
    newest: int | None = None  # The last event's time. If it is past `sealed`, more may have that time.
    events: int = 0
    late: int = 0
    bad: int = 0
    stale: int = 0
    future: int = 0
    tombstones: int = 0
    losses: int = 0
    duplicates: int = 0
    timeouts: int = 0
    changes: int = 0
    tallies: dict[str, Tally] = {}
    suspended: dict[str, Suspended] = {}
    partial: dict[str, int | None] = {}  # By rule, until when its window lacks history. None: always.
    rule_changes: int = 0
    base: int | None = None  # The checkpoint at which history begins, once retention has cut it.

    @property
    def dead_letters(self) -> int:
        return self.bad + self.stale + self.future


class Checkpoint(msgspec.Struct, frozen=True):
    """The head of a saved graph with its rules' states, at a time when all stored events were sealed."""

    number: int
    sealed: int
    state: State
    rules: list[str]  # The texts of the rules whose states it holds.
    elements: int
    graph_parts: int


class AddedRule(msgspec.Struct, frozen=True):
    text: str
    state: bytes | None  # The state of its window and `FOR` timers, as backfilled from history.


class RuleChange(msgspec.Struct, frozen=True):
    """An entry in the journal of changes to the rule set. An edited rule is both removed and added."""

    sealed: int | None  # The rules changed after all events up to this time, and before any later one.
    changes: int  # How many violation changes came before the `change_count` that it caused.
    change_count: int
    suspended: dict[str, Suspended]  # The rules that were suspended just before the change.
    removed: list[str]  # Names.
    added: dict[str, AddedRule]


class Position(msgspec.Struct, frozen=True):
    """How far a partition has been read."""

    offset: int  # The next to read.


class DeadLetter(msgspec.Struct, frozen=True):
    """A line that was not applied, or a whole record if none of its lines is an event."""

    kind: DeadLetterKind
    reason: str
    topic: str
    partition: int
    offset: int
    line: int  # Within the record, from 1.
    timestamp: int  # The record's, which is the event's time if it has no `ts`.
    raw: bytes

    def described(self, number: int) -> bytes:
        """As a line of JSON, for people."""
        fields = {"number": number, **msgspec.structs.asdict(self)}
        try:
            fields["raw"] = self.raw.decode()
        except UnicodeDecodeError:
            fields["raw_base64"] = fields.pop("raw")
        return msgspec.json.encode(fields)


@dataclass(frozen=True)
class Results:
    """Violation changes. The store does not look inside their JSON."""

    lines: bytes = b""
    count: int = 0
    open: Mapping[tuple[str, str], bytes | None] = field(default_factory=dict)  # By rule and id; None closes.
    tallies: dict[str, Tally] | None = None
    suspended: dict[str, Suspended] | None = None
    partial: dict[str, int | None] | None = None


@dataclass(frozen=True)
class Intake:
    """What became of the records read from a stream, other than being applied."""

    offsets: Mapping[tuple[str, int, str], int] = field(default_factory=dict)  # As `Store.offsets` has them.
    waiting: Mapping[int, bytes | None] = field(default_factory=dict)  # Events not yet due; None removes.
    dead_letters: Sequence[DeadLetter] = ()
    late: int = 0
    tombstones: int = 0
    losses: int = 0  # Gaps in the source that the user has accepted.
    notes: Mapping[bytes, bytes | None] = field(default_factory=dict)  # CDC state; None removes.
    duplicates: int = 0  # Changes that a source has sent again.
    timeouts: int = 0  # Transactions whose end never came.

    def __bool__(self) -> bool:
        return any(vars(self).values())


@dataclass(frozen=True)
class Commit:
    """One atomic write. What is left out stays as it is."""

    events: EventBatch | None = None
    sealed: int | None = None
    results: Results = field(default_factory=Results)
    intake: Intake = field(default_factory=Intake)
    rules: Mapping[str, str] | None = None  # Texts by name.
    rule_change: RuleChange | None = None
    sent: Mapping[str, int] = field(default_factory=dict)  # Violation changes sent, by output topic.
    segment: bytes | None = None  # `events`, if the writer has already encoded them.
