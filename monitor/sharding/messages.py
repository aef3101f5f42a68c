"""What stages send each other, and how a receiver knows that it has all of a micro-batch (a *step*).

Every sender ends every step with an envelope to every receiver, even an empty one, and the envelopes
between any two arrive in order. A message is addressed to a bucket, as to a Flink key, and the receiver
gets only that bucket's list state with it. So saving and restoring take a signal to every bucket.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from operator import attrgetter
from typing import TypeVar

import msgspec

from monitor.engine.supervisor import Suspension
from monitor.sharding.buckets import BUCKETS
from snapshots.errors import GraphwardenError

VERSION = 2  # The first byte of every message. Messages are never stored.
SAVE_SIGNAL, RESTORE_SIGNAL = bytes([VERSION, 0]), bytes([VERSION, 1])
_BYTES_IN_AN_ENVELOPE = 2**22

Message = tuple[int, bytes]  # A bucket, and what is sent there.
Packed = TypeVar("Packed")
pack = msgspec.msgpack.encode


class Task(IntEnum):
    FOLLOW = 0
    SAVE = 1  # Follow, and then save. All its events are sealed.
    RESTORE = 2
    LIST = 3  # A restart's last step: say which violations are open.


class Step(msgspec.Struct, frozen=True):
    number: int
    task: Task
    sealed: int | None
    is_replay: bool  # It is replayed after a restart, and its results were already reported.


class StaleEdge(msgspec.Struct):
    """A late event that was dropped."""

    edge: str
    own_ts: int
    changed: int  # The own time of the edge's last change.


class Progress(msgspec.Struct, omit_defaults=True):
    """A step's totals. Each stage adds its own and forwards them through the next stage's first worker."""

    events: int = 0
    nodes: int = 0
    edges: int = 0
    note: bytes = b""
    stale: list[StaleEdge] = []


class Envelope(msgspec.Struct, omit_defaults=True):
    step: Step
    sender: int
    bodies: list[bytes] = []
    is_last: bool = True
    suspensions: dict[str, Suspension] = {}
    progress: Progress | None = None


@dataclass
class StepInput:
    """All that a worker was sent for one step, in order of sender."""

    step: Step
    bodies: list[bytes] = field(default_factory=list)
    suspensions: dict[str, Suspension] = field(default_factory=dict)
    progress: Progress = field(default_factory=Progress)


def worker_of(bucket: int, workers: int) -> int:
    return bucket * workers // BUCKETS


def buckets_of(worker: int, workers: int) -> range:
    return range(-(-worker * BUCKETS // workers), -(-(worker + 1) * BUCKETS // workers))


def broadcast(signal: bytes) -> Iterator[Message]:
    return ((bucket, signal) for bucket in range(BUCKETS))


def unpack(packed: bytes | memoryview, kind: type[Packed]) -> Packed:
    try:
        return msgspec.msgpack.decode(packed, type=kind)
    except msgspec.DecodeError as error:
        raise GraphwardenError(f"the job's state or a message cannot be read: {error}") from None


def note_earliest(known: dict[str, Suspension], others: Mapping[str, Suspension]) -> None:
    for name, other in others.items():
        known[name] = min(known.get(name, other), other, key=attrgetter("ts"))


class Inbox:
    def __init__(self, worker: int, workers: int, senders: int) -> None:
        self._worker, self._workers, self._senders = worker, workers, senders
        self._envelopes: dict[int, list[Envelope]] = defaultdict(list)
        self._finished: dict[int, int] = defaultdict(int)
        self._next_step = 0

    def check_address(self, bucket: int) -> None:
        if worker_of(bucket, self._workers) != self._worker:
            raise ValueError(f"bucket {bucket} is not one of worker {self._worker} of {self._workers}")

    def take(self, payload: bytes) -> StepInput | None:
        """The step that this envelope completes, if it does."""
        if payload[0] != VERSION:
            raise GraphwardenError("the job's workers run different releases of Graphwarden")
        envelope = unpack(memoryview(payload)[1:], Envelope)
        number = envelope.step.number
        self._envelopes[number].append(envelope)
        self._finished[number] += envelope.is_last
        if self._finished[number] < self._senders:
            return None
        if number != self._next_step:
            raise ValueError(
                f"step {number} came in place of {self._next_step}: all stages must start together"
            )
        self._next_step += 1
        del self._finished[number]
        return _combined(sorted(self._envelopes.pop(number), key=attrgetter("sender")))


class Outbox:
    """One sender's envelopes for one step."""

    def __init__(self, step: Step, sender: int, receivers: int) -> None:
        self._step, self._sender, self._receivers = step, sender, receivers
        self._bodies: list[list[bytes]] = [[] for _ in range(receivers)]
        self._sizes = [0] * receivers

    def post(self, bodies: Iterable[tuple[int, bytes]]) -> Iterator[Message]:
        """Each body is for one receiver. Bodies are buffered until `close`, or until an envelope is full."""
        for receiver, body in bodies:
            self._bodies[receiver].append(body)
            self._sizes[receiver] += len(body)
            if self._sizes[receiver] >= _BYTES_IN_AN_ENVELOPE:
                yield self._send(receiver, Envelope(self._step, self._sender, is_last=False))

    def close(self, progress: Progress, suspensions: Mapping[str, Suspension] = {}) -> Iterator[Message]:
        for receiver in range(self._receivers):
            passed_on = progress if receiver == 0 else None
            yield self._send(
                receiver, Envelope(self._step, self._sender, [], True, dict(suspensions), passed_on)
            )

    def _send(self, receiver: int, envelope: Envelope) -> Message:
        envelope.bodies, self._bodies[receiver], self._sizes[receiver] = self._bodies[receiver], [], 0
        return buckets_of(receiver, self._receivers)[0], bytes([VERSION]) + pack(envelope)


def _combined(envelopes: list[Envelope]) -> StepInput:
    received = StepInput(envelopes[0].step)
    total = received.progress
    for envelope in envelopes:
        received.bodies += envelope.bodies
        note_earliest(received.suspensions, envelope.suspensions)
        if envelope.progress:
            total.events += envelope.progress.events
            total.nodes += envelope.progress.nodes
            total.edges += envelope.progress.edges
            total.note += envelope.progress.note
            total.stale += envelope.progress.stale
    return received
