"""Runs the daemon's sequencer inside a Flink operator, so that both put events in the same order."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from graphwarden.flink.intake.late_edges import LateEdge, late_edges_among
from graphwarden.flink.intake.state import IntakeState
from ingest.cdc.settings import ReadOptions
from ingest.sequencer import Sequencer
from ingest.stream.decoded_poll import DecodedPoll
from ingest.stream.settings import Ordering
from ingest.stream.source import Partition, Poll
from monitor.sharding.state_backend import ListState
from snapshots.events.batch import EventBatch, Int64s
from snapshots.graph.lookup import Lookup
from snapshots.store.records import DeadLetter, State


class IntakeStatus(msgspec.Struct, rename={"late_edges": "suspects"}):  # As savepoints have it.
    """The intake's counters and dead letters. They travel with a step's events to the job's last task."""

    state: State
    letters: Sequence[DeadLetter]
    late_edges: Sequence[LateEdge]  # Among the step's events. `state` counts them as late and applied.
    waiting: int
    lag: list[tuple[Partition, int]]
    problem: str | None
    last_own_ts: int | None


class IntakeStep(NamedTuple):
    events: EventBatch | None
    seal: int | None
    note: IntakeStatus


class IntakeDriver:
    def __init__(self, list_state: ListState, ordering: Ordering, topics: Sequence[str]) -> None:
        self._stored = stored = IntakeState(list_state)
        options = ReadOptions(formats=dict.fromkeys(topics, "events"))
        self._late_edges: list[LateEdge] = []  # Of the present step.
        self._sequencer = Sequencer(
            stored, ordering, stored.last_changes, Lookup(stored.graph), options, self._note_late
        )

    @property
    def positions(self) -> dict[Partition, int]:
        return self._sequencer.positions

    def steps(self, poll: Poll, wall_ms: int) -> Iterator[IntakeStep]:
        """One for the poll, and more for as long as events are due."""
        yield self._step(poll, wall_ms)
        while self._sequencer.has_due_events:
            yield self._step(Poll(problem=poll.problem), wall_ms)

    def _note_late(self, decoded: DecodedPoll, late: Int64s) -> None:
        self._late_edges += late_edges_among(decoded, late)

    def _step(self, poll: Poll, wall_ms: int) -> IntakeStep:
        sequencer, stored, self._late_edges = self._sequencer, self._stored, []
        step = sequencer.step(poll, wall_ms)
        released = stored.record(step, self._late_edges) if step else ()
        note = IntakeStatus(
            # A counter must not fall, so a late edge counts only once it is known not to be stale.
            state=replace(stored.state, late=stored.state.late - len(stored.late_edges)),
            letters=step.intake.dead_letters,
            late_edges=released,
            waiting=sequencer.waiting_events,
            lag=[*sequencer.lag().items()],
            problem=poll.problem,
            last_own_ts=int(step.events.own_ts[-1]) if step.events else None,
        )
        return IntakeStep(step.events, step.seal, note)
