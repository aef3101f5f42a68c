"""An allocator of blocks within one large vector, with free lists. The caller owns and grows the vector."""

from snapshots.native.kernel import kernel
from snapshots.native.layout import Struct, Vector, i32, struct

_MOST_ITEMS = 2**31 - 1


@struct
class Blocks(Struct):
    end: int  # The end of the last block. The caller keeps its vector at least this long.
    free: Vector[Vector[i32]]  # By kind, where the blocks that were given back start.


@kernel
def take_block(blocks: Blocks, kind: int, size: int) -> int:
    """The start of a free block. `kind` is a small number that stands for this `size`."""
    if kind < len(blocks.free) and len(blocks.free[kind]) > 0:
        return blocks.free[kind].pop()
    if blocks.end + size > _MOST_ITEMS:
        raise MemoryError("more than 2^31 entries in one array")
    blocks.end += size
    return blocks.end - size


@kernel
def return_block(blocks: Blocks, kind: int, start: int) -> None:
    if kind >= len(blocks.free):
        blocks.free.resize(kind + 1)
    blocks.free[kind].append(start)
