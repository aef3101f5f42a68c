"""Hash functions, and an open-addressing index from hashes to numbered items.

The index holds no keys. Its user compares each item that a probe yields with what it looks for.
"""

from snapshots.native.intrinsics import eight_bytes, shift_right
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Struct, Vector, struct, u8

_MULTIPLIER = 0x9E3779B97F4A7C15 - 2**64
_LOW_HALF = 2**32 - 1


@struct
class HashIndex(Struct):
    slots: Vector[int]  # 0, or an item in the low half and 31 bits of its hash in the high half.
    count: int


@inline
def mix(state: int, word: int) -> int:
    """Fold a word into a running hash."""
    mixed = (state ^ word) * _MULTIPLIER
    mixed = (mixed ^ shift_right(mixed, 32)) * _MULTIPLIER
    return mixed ^ shift_right(mixed, 29)


@inline
def hash_bytes(text: Vector[u8], start: int, stop: int) -> int:
    state = (stop - start) * _MULTIPLIER
    while start + 8 <= stop:
        state = mix(state, eight_bytes(text, start))
        start += 8
    tail = 0
    if start + 8 <= len(text):
        tail = eight_bytes(text, start) & ((1 << 8 * (stop - start)) - 1)
    else:
        for position in range(start, stop):
            tail |= text[position] << 8 * (position - start)
    return mix(state, tail)


@inline
def _scan(index: HashIndex, code: int, position: int) -> tuple[int, int]:
    mask = len(index.slots) - 1
    while mask > 0 and index.slots[position & mask] != 0:
        slot = index.slots[position & mask]
        if slot >> 32 == code:
            return slot & _LOW_HALF, position & mask
        position += 1
    return 0, 0


@inline
def first_item(index: HashIndex, hashed: int) -> tuple[int, int]:
    """The first item that may have this hash (or 0), and its position."""
    code = shift_right(hashed, 33)
    return _scan(index, code, code)


@inline
def prefetch_item(index: HashIndex, hashed: int) -> None:
    index.slots.prefetch(shift_right(hashed, 33) & (len(index.slots) - 1))


@inline
def next_item(index: HashIndex, hashed: int, position: int) -> tuple[int, int]:
    return _scan(index, shift_right(hashed, 33), position + 1)


@inline
def replace_item(index: HashIndex, position: int, item: int) -> None:
    index.slots[position] = index.slots[position] & ~_LOW_HALF | item


@inline
def _place(slots: Vector[int], size: int, slot: int) -> None:
    position = (slot >> 32) & (size - 1)
    while slots[position] != 0:
        position = (position + 1) & (size - 1)
    slots[position] = slot


@kernel
def _double(index: HashIndex) -> None:
    slots, old_size = index.slots, len(index.slots)
    size = max(2 * old_size, 16)
    slots.resize(size)
    # Lift the first run out, since it may hold slots that wrapped around the old end. After that,
    # every slot moves either towards the front of its run or into the new half.
    first_gap = 0
    while first_gap < old_size and slots[first_gap] != 0:
        slots.append(slots[first_gap])
        slots[first_gap] = 0
        first_gap += 1
    for position in range(first_gap, old_size):
        slot = slots[position]
        if slot != 0:
            slots[position] = 0
            _place(slots, size, slot)
    while len(slots) > size:
        _place(slots, size, slots.pop())


@kernel
def add_item(index: HashIndex, hashed: int, item: int) -> None:
    index.count += 1
    if 10 * index.count > 7 * len(index.slots):
        _double(index)
    _place(index.slots, len(index.slots), shift_right(hashed, 33) << 32 | item)


@kernel
def remove_item(index: HashIndex, hashed: int, item: int) -> None:
    """Later slots of the run shift back, so churn leaves no tombstones."""
    slots, mask = index.slots, len(index.slots) - 1
    gap = shift_right(hashed, 33) & mask
    while slots[gap] & _LOW_HALF != item:
        assert slots[gap] != 0
        gap = (gap + 1) & mask
    position = (gap + 1) & mask
    while slots[position] != 0:
        home = slots[position] >> 32
        if (position - home) & mask >= (position - gap) & mask:
            slots[gap] = slots[position]
            gap = position
        position = (position + 1) & mask
    slots[gap] = 0
    index.count -= 1
