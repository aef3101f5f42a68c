"""The daemon's stream, driven by polls that come to it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from graphwarden.flink.intake.late_edges import Suspect, suspects_among
from graphwarden.flink.intake.state import Ledger
from ingest.cdc.settings import Reading
from ingest.sequencer import Ordering, Stream
from ingest.stream.decoded_poll import Arrivals
from ingest.stream.source import Partition, Poll
from monitor.sharding.state_backend import Shelf
from snapshots.events.batch import EventBatch, Int64s
from snapshots.graph.lookup import Lookup
from snapshots.store.records import DeadLetter, State


class Note(msgspec.Struct):
    """How the intake stands after a turn. It travels with the turn's events, to the job's last task."""

    state: State
    letters: Sequence[DeadLetter]
    suspects: Sequence[Suspect]  # Among the turn's events. `state` counts them as late and applied.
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
        self._suspects: list[Suspect] = []  # Of the present turn.
        self._stream = Stream(
            ledger, ordering, ledger.last_changes, Lookup(ledger.graph), reading, self._note_late
        )

    @property
    def positions(self) -> dict[Partition, int]:
        return self._stream.positions

    def turns(self, poll: Poll, wall_ms: int) -> Iterator[Turn]:
        """One for the poll, and more for as long as events are due."""
        yield self._turn(poll, wall_ms)
        while self._stream.has_due_events:
            yield self._turn(Poll(problem=poll.problem), wall_ms)

    def _note_late(self, arrivals: Arrivals, late: Int64s) -> None:
        self._suspects += suspects_among(arrivals, late)

    def _turn(self, poll: Poll, wall_ms: int) -> Turn:
        stream, ledger, self._suspects = self._stream, self._ledger, []
        step = stream.step(poll, wall_ms)
        released = ledger.record(step, self._suspects) if step else ()
        note = Note(
            # A counter must not fall, so a suspect counts only once it is judged.
            state=replace(ledger.state, late=ledger.state.late - len(ledger.suspects)),
            letters=step.intake.dead_letters,
            suspects=released,
            waiting=stream.waiting_events,
            lag=[*stream.lag().items()],
            problem=poll.problem,
            last_own_ts=int(step.events.own_ts[-1]) if step.events else None,
        )
        return Turn(step.events, step.seal, note)
