"""Hash functions, and an open-addressing index from hashes to numbered items.

The index holds no keys. Its user compares each item that a probe yields with what it looks for.
"""

from snapshots.native.intrinsics import eight_bytes, shift_right
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Struct, Vector, struct, u8

_MULTIPLIER = 0x9E3779B97F4A7C15 - 2**64
_LOW_HALF = 2**32 - 1
_LARGE = 2**21  # From this many slots on, an index saves memory: it fills further and grows by a quarter.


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
def _home(size: int, code: int) -> int:
    """The first slot to probe. It rises with the hash code, so `_grow` can move slots in one ordered pass."""
    return code * size >> 31


@inline
def _after(size: int, position: int) -> int:
    return position + 1 if position + 1 < size else 0


@inline
def _scan(index: HashIndex, code: int, position: int) -> tuple[int, int]:
    size = len(index.slots)
    while size > 0 and index.slots[position] != 0:
        slot = index.slots[position]
        if slot >> 32 == code:
            return slot & _LOW_HALF, position
        position = _after(size, position)
    return 0, 0


@inline
def first_item(index: HashIndex, hashed: int) -> tuple[int, int]:
    """The first item that may have this hash (or 0), and its position."""
    code = shift_right(hashed, 33)
    return _scan(index, code, _home(len(index.slots), code))


@inline
def prefetch_item(index: HashIndex, hashed: int) -> None:
    index.slots.prefetch(_home(len(index.slots), shift_right(hashed, 33)))


@inline
def next_item(index: HashIndex, hashed: int, position: int) -> tuple[int, int]:
    return _scan(index, shift_right(hashed, 33), _after(len(index.slots), position))


@inline
def replace_item(index: HashIndex, position: int, item: int) -> None:
    index.slots[position] = index.slots[position] & ~_LOW_HALF | item


@inline
def _place(slots: Vector[int], size: int, slot: int) -> None:
    position = _home(size, slot >> 32)
    while slots[position] != 0:
        position = _after(size, position)
    slots[position] = slot


@kernel
def _grow(index: HashIndex) -> None:
    """Rehash in place, from the last slot to the first.

    An entry whose new position is among those not yet moved, or past the end, is set aside at the end of
    the vector and placed afterwards.
    """
    slots, old_size = index.slots, len(index.slots)
    size = max(2 * old_size, 16) if old_size < _LARGE else old_size + old_size // 4
    slots.resize(size + 1)  # The extra one stays empty, and ends every run.
    for old_position in range(old_size - 1, -1, -1):
        slot, slots[old_position] = slots[old_position], 0
        if slot == 0:
            continue
        home = position = _home(size, slot >> 32)
        while slots[position] != 0:
            position += 1
        if home >= old_position and position < size:
            slots[position] = slot
        else:
            slots.append(slot)
    while len(slots) > size + 1:
        _place(slots, size, slots.pop())
    slots.pop()


@kernel
def add_item(index: HashIndex, hashed: int, item: int) -> None:
    index.count += 1
    if 100 * index.count > (70 if len(index.slots) < _LARGE else 78) * len(index.slots):
        _grow(index)
    _place(index.slots, len(index.slots), shift_right(hashed, 33) << 32 | item)


@inline
def _distance(size: int, start: int, stop: int) -> int:
    return stop - start if stop >= start else stop - start + size


@kernel
def remove_item(index: HashIndex, hashed: int, item: int) -> None:
    """Later slots of the run shift back, so churn leaves no tombstones."""
    slots, size = index.slots, len(index.slots)
    gap = _home(size, shift_right(hashed, 33))
    while slots[gap] & _LOW_HALF != item:
        assert slots[gap] != 0
        gap = _after(size, gap)
    position = _after(size, gap)
    while slots[position] != 0:
        home = _home(size, slots[position] >> 32)
        if _distance(size, home, position) >= _distance(size, gap, position):
            slots[gap] = slots[position]
            gap = position
        position = _after(size, position)
    slots[gap] = 0
    index.count -= 1
