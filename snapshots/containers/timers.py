"""A queue of timers that all have the same duration, so they fall due in the order in which they were set."""

from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Struct, Vector, struct

END_OF_TIME = 2**63 - 1


@struct
class Timer(Struct):
    due: int
    item: int


@struct
class Timers(Struct):
    queue: Vector[Timer]
    head: int


@inline
def set_timer(timers: Timers, due: int, item: int) -> None:
    timer = timers.queue.push()
    timer.due, timer.item = due, item


@inline
def next_due(timers: Timers) -> int:
    return timers.queue[timers.head].due if timers.head < len(timers.queue) else END_OF_TIME


@inline
def item_ahead(timers: Timers, count: int) -> int:
    """The item `count` places behind the head of the queue, or else the last. The queue must not be empty."""
    return timers.queue[min(timers.head + count, len(timers.queue) - 1)].item


@kernel
def pop_timer(timers: Timers) -> int:
    """Remove the earliest timer, and return its item."""
    queue = timers.queue
    item = queue[timers.head].item
    timers.head += 1
    waiting = len(queue) - timers.head
    if waiting <= timers.head:
        for position in range(waiting):
            moved = queue[timers.head + position]
            queue[position].due, queue[position].item = moved.due, moved.item
        queue.allot(waiting)
        timers.head = 0
    return item
