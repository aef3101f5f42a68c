"""The daemon's stream, driven by polls that come to it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import msgspec

from graphwarden.flink.intake.ledger import Ledger
from ingest.cdc.settings import Reading
from ingest.stream.source import Partition, Poll
from ingest.stream.stream import Ordering, Stream
from monitor.sharding.shelves import Shelf
from snapshots.events.batch import EventBatch
from snapshots.graph.looking_up import Lookup
from snapshots.store.records import DeadLetter, State


class Note(msgspec.Struct):
    """How the intake stands after a turn. It travels with the turn's events, to the job's last task."""

    state: State
    letters: Sequence[DeadLetter]
    waiting: int
    lag: list[tuple[Partition, int]]
    problem: str | None
    last_own_ts: int | None


class Turn(NamedTuple):
    events: EventBatch | None
    seal: int | None
    note: Note


class Sequencer:
    def __init__(self, shelf: Shelf, ordering: Ordering, topics: Sequence[str]) -> None:
        self._ledger = ledger = Ledger(shelf)
        reading = Reading(formats=dict.fromkeys(topics, "events"))
        self._stream = Stream(ledger, ordering, ledger.last_changes, Lookup(ledger.graph), reading)

    @property
    def positions(self) -> dict[Partition, int]:
        return self._stream.positions

    def turns(self, poll: Poll, wall_ms: int) -> Iterator[Turn]:
        """One for the poll, and more for as long as events are due."""
        yield self._turn(poll, wall_ms)
        while self._stream.has_due_events:
            yield self._turn(Poll(problem=poll.problem), wall_ms)

    def _turn(self, poll: Poll, wall_ms: int) -> Turn:
        stream = self._stream
        if step := stream.step(poll, wall_ms):
            self._ledger.record(step)
        note = Note(
            state=self._ledger.state,
            letters=step.intake.dead_letters,
            waiting=stream.waiting_events,
            lag=[*stream.lag().items()],
            problem=poll.problem,
            last_own_ts=int(step.events.own_ts[-1]) if step.events else None,
        )
        return Turn(step.events, step.seal, note)
