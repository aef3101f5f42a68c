"""A binary heap of timers that fall due at any time, and can be cancelled. An item has one at most."""

from snapshots.containers.timers import END_OF_TIME, Timer
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Struct, Vector, i32, struct


@struct
class Alarms(Struct):
    heap: Vector[Timer]
    places: Vector[i32]  # By item, its position in the heap plus one, or 0.


@inline
def _put(alarms: Alarms, position: int, due: int, item: int) -> None:
    alarms.heap[position].due, alarms.heap[position].item = due, item
    alarms.places[item] = position + 1


@kernel
def _sift(alarms: Alarms, gap: int, due: int, item: int) -> None:
    """Move the gap up or down to where the timer belongs, and put it there."""
    heap = alarms.heap
    while gap > 0 and heap[(gap - 1) // 2].due > due:
        _put(alarms, gap, heap[(gap - 1) // 2].due, heap[(gap - 1) // 2].item)
        gap = (gap - 1) // 2
    while 2 * gap + 1 < len(heap):
        child = 2 * gap + 1
        child += int(child + 1 < len(heap) and heap[child + 1].due < heap[child].due)
        if heap[child].due >= due:
            break
        _put(alarms, gap, heap[child].due, heap[child].item)
        gap = child
    _put(alarms, gap, due, item)


@kernel
def set_alarm(alarms: Alarms, due: int, item: int) -> None:
    if item >= len(alarms.places):
        alarms.places.resize(item + 1)
    alarms.heap.push()
    _sift(alarms, len(alarms.heap) - 1, due, item)


@kernel
def cancel_alarm(alarms: Alarms, item: int) -> None:
    """The item need not have one."""
    if item < len(alarms.places) and alarms.places[item] != 0:
        gap, last = alarms.places[item] - 1, alarms.heap[len(alarms.heap) - 1]
        alarms.places[item] = 0
        alarms.heap.allot(len(alarms.heap) - 1)
        if gap < len(alarms.heap):
            _sift(alarms, gap, last.due, last.item)


@inline
def next_alarm(alarms: Alarms) -> int:
    return alarms.heap[0].due if len(alarms.heap) > 0 else END_OF_TIME


@inline
def first_alarm(alarms: Alarms) -> int:
    """The item whose alarm is next."""
    return alarms.heap[0].item
