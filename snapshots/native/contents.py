"""The memory that a struct holds: its size, and a copy of it."""

import ctypes
from collections.abc import Collection, Iterable
from typing import Any

from snapshots.native.layout import Struct, Vector, _owns_memory


def bytes_in(owner: Struct) -> int:
    """The items of all its vectors, at any depth. No kernel may be changing it."""
    if not isinstance(owner, Vector):
        return sum(bytes_in(getattr(owner, name)) for name in owner._owning_fields)
    nested = sum(map(bytes_in, owner)) if _owns_memory(owner.item_type) else 0
    return nested + len(owner) * ctypes.sizeof(owner.item_type) * (owner.capacity > 0)


def copy_into(target: Struct, source: Struct, but: Collection[str] = ()) -> None:
    """`target` must be empty. It shares no memory with `source`, and lacks the fields `but`."""
    if isinstance(source, Vector) and isinstance(target, Vector):
        if _owns_memory(source.item_type):
            for item in source:
                copy_into(target.push(), item)
        elif len(source):
            target.allot(len(source))
            ctypes.memmove(target.data, source.data, len(source) * ctypes.sizeof(source.item_type))
        return
    for name, *_ in (field for field in source._fields_ if field[0] not in but):
        if name in source._owning_fields:
            copy_into(getattr(target, name), getattr(source, name))
        else:
            setattr(target, name, getattr(source, name))


def reserve_for(target: Struct, source: Struct, but: Collection[str] = ()) -> list[Vector[Any]]:
    """Give `target` room for a copy of `source`, also once that has grown a little. Returns its vectors."""
    if not (isinstance(source, Vector) and isinstance(target, Vector)):
        names = (name for name in source._owning_fields if name not in but)
        return [each for name in names for each in reserve_for(getattr(target, name), getattr(source, name))]
    if _owns_memory(source.item_type) or not len(source):
        return []
    target.reserve(len(source) + len(source) // 16)
    return [target]


def touch(vectors: Iterable[Vector[Any]]) -> None:
    """Have the system map their pages, which takes far longer than copying into them does."""
    for vector in vectors:
        ctypes.memset(vector.data, 0, vector.capacity * ctypes.sizeof(vector.item_type))
