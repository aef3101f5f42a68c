"""What stages send each other, and how one knows that it has all of a micro-batch.

Every sender sends every receiver a last letter for each step, even an empty one, and the letters
between any two arrive in order. A message is addressed to a bucket, and whoever delivers it opens
that bucket's shelf for the receiver. So a stage reaches its other shelves only when it is *called* there.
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
from monitor.sharding.state_backend import Shelf
from snapshots.errors import GraphwardenError

__all__ = ["BUCKETS", "Message", "Shelf", "worker_of"]

VERSION = 1  # The first byte of every message.
CALL_TO_SAVE, CALL_TO_RESTORE = bytes([VERSION, 0]), bytes([VERSION, 1])
_BYTES_IN_A_LETTER = 2**22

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
    is_replay: bool  # Its results were given before a restart.


class StaleEdge(msgspec.Struct):
    """A late event that was dropped."""

    edge: str
    own_ts: int
    changed: int  # The own time of the edge's last change.


class Tidings(msgspec.Struct, omit_defaults=True):
    """What stages only add to and pass on, by way of the first worker."""

    events: int = 0
    nodes: int = 0
    edges: int = 0
    note: bytes = b""
    stale: list[StaleEdge] = []


class Letter(msgspec.Struct, omit_defaults=True):
    step: Step
    sender: int
    bodies: list[bytes] = []
    is_last: bool = True
    suspensions: dict[str, Suspension] = {}
    tidings: Tidings | None = None


@dataclass
class Delivery:
    """All that a worker was sent for one step, in order of sender."""

    step: Step
    bodies: list[bytes] = field(default_factory=list)
    suspensions: dict[str, Suspension] = field(default_factory=dict)
    tidings: Tidings = field(default_factory=Tidings)


def worker_of(bucket: int, workers: int) -> int:
    return bucket * workers // BUCKETS


def buckets_of(worker: int, workers: int) -> range:
    return range(-(-worker * BUCKETS // workers), -(-(worker + 1) * BUCKETS // workers))


def calls(call: bytes) -> Iterator[Message]:
    return ((bucket, call) for bucket in range(BUCKETS))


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
        self._letters: dict[int, list[Letter]] = defaultdict(list)
        self._finished: dict[int, int] = defaultdict(int)
        self._next_step = 0

    def check_address(self, bucket: int) -> None:
        if worker_of(bucket, self._workers) != self._worker:
            raise ValueError(f"bucket {bucket} is not one of worker {self._worker} of {self._workers}")

    def take(self, payload: bytes) -> Delivery | None:
        """The step that this letter completes, if it does."""
        if payload[0] != VERSION:
            raise GraphwardenError("the job's workers run different releases of Graphwarden")
        letter = unpack(memoryview(payload)[1:], Letter)
        number = letter.step.number
        self._letters[number].append(letter)
        self._finished[number] += letter.is_last
        if self._finished[number] < self._senders:
            return None
        if number != self._next_step:
            raise ValueError(
                f"step {number} came in place of {self._next_step}: all stages must start together"
            )
        self._next_step += 1
        del self._finished[number]
        return _delivery(sorted(self._letters.pop(number), key=attrgetter("sender")))


class Outbox:
    """One sender's letters for one step."""

    def __init__(self, step: Step, sender: int, receivers: int) -> None:
        self._step, self._sender, self._receivers = step, sender, receivers
        self._bodies: list[list[bytes]] = [[] for _ in range(receivers)]
        self._sizes = [0] * receivers

    def post(self, bodies: Iterable[tuple[int, bytes]]) -> Iterator[Message]:
        """Each is for one receiver. They wait for `close`, unless they pile up."""
        for receiver, body in bodies:
            self._bodies[receiver].append(body)
            self._sizes[receiver] += len(body)
            if self._sizes[receiver] >= _BYTES_IN_A_LETTER:
                yield self._send(receiver, Letter(self._step, self._sender, is_last=False))

    def close(self, tidings: Tidings, suspensions: Mapping[str, Suspension] = {}) -> Iterator[Message]:
        for receiver in range(self._receivers):
            passed_on = tidings if receiver == 0 else None
            yield self._send(
                receiver, Letter(self._step, self._sender, [], True, dict(suspensions), passed_on)
            )

    def _send(self, receiver: int, letter: Letter) -> Message:
        letter.bodies, self._bodies[receiver], self._sizes[receiver] = self._bodies[receiver], [], 0
        return buckets_of(receiver, self._receivers)[0], bytes([VERSION]) + pack(letter)


def _delivery(letters: list[Letter]) -> Delivery:
    delivery = Delivery(letters[0].step)
    total = delivery.tidings
    for letter in letters:
        delivery.bodies += letter.bodies
        note_earliest(delivery.suspensions, letter.suspensions)
        if letter.tidings:
            total.events += letter.tidings.events
            total.nodes += letter.tidings.nodes
            total.edges += letter.tidings.edges
            total.note += letter.tidings.note
            total.stale += letter.tidings.stale
    return delivery
