"""How much memory a struct holds."""

import ctypes

from snapshots.native.layout import Struct, Vector


def bytes_in(owner: Struct) -> int:
    """The items of all its vectors, at any depth. No kernel may be changing it."""
    if not isinstance(owner, Vector):
        return sum(bytes_in(getattr(owner, name)) for name in owner._owning_fields)
    nested = sum(map(bytes_in, owner)) if getattr(owner.item_type, "_owning_fields", ()) else 0
    return nested + len(owner) * ctypes.sizeof(owner.item_type) * (owner.capacity > 0)
