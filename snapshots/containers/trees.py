"""Ordered sets of numbered items, as treaps.

One vector of branches serves any number of trees, as long as an item is in one at most. A tree is
known by its root, or 0 if it is empty. It holds no keys: its user walks down to where an item
belongs, and calls `attach` there.
"""

from snapshots.containers.hashing import mix
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Struct, Vector, i32, struct


@struct
class Branch(Struct):
    left: i32
    right: i32
    parent: i32


@struct
class Tree(Struct):
    """A root with the first and last items, so that a change at either end needs no walk from the root."""

    root: i32
    first: i32
    last: i32


@inline
def child(branches: Vector[Branch], item: int, leftwards: bool) -> int:
    return branches[item].left if leftwards else branches[item].right


@inline
def _adopt(branches: Vector[Branch], parent: int, leftwards: bool, item: int) -> None:
    """Make `item` a child of `parent`. Either may be 0, since `branches[0]` is a dummy."""
    if leftwards:
        branches[parent].left = item
    else:
        branches[parent].right = item
    branches[item].parent = parent


@inline
def _outranks(item: int, other: int) -> bool:
    return mix(0, item) > mix(0, other)


@kernel
def _lift(branches: Vector[Branch], item: int) -> None:
    parent = branches[item].parent
    above, is_left = branches[parent].parent, branches[parent].left == item
    _adopt(branches, above, branches[above].left == parent, item)
    _adopt(branches, parent, is_left, child(branches, item, not is_left))
    _adopt(branches, item, not is_left, parent)


@kernel
def attach(branches: Vector[Branch], root: int, parent: int, leftwards: bool, item: int) -> int:
    """Add `item` as the missing child of `parent` (0 in an empty tree). Returns the root."""
    if item >= len(branches):
        branches.resize(item + 1)
    branches[item].left = branches[item].right = 0
    _adopt(branches, parent, leftwards, item)
    while branches[item].parent != 0 and _outranks(item, branches[item].parent):
        _lift(branches, item)
    return item if branches[item].parent == 0 else root


@kernel
def detach(branches: Vector[Branch], root: int, item: int) -> int:
    """Remove `item` from its tree, and return the new root."""
    gone = branches[item]
    while gone.left != 0 and gone.right != 0:
        lifted = gone.left if _outranks(gone.left, gone.right) else gone.right
        root = lifted if root == item else root
        _lift(branches, lifted)
    heir = max(gone.left, gone.right)
    _adopt(branches, gone.parent, branches[gone.parent].left == item, heir)
    return heir if root == item else root


@kernel
def outermost(branches: Vector[Branch], root: int, leftwards: bool) -> int:
    """The first or the last item, or 0."""
    while root != 0 and child(branches, root, leftwards) != 0:
        root = child(branches, root, leftwards)
    return root


@kernel
def _beside(branches: Vector[Branch], item: int, leftwards: bool) -> int:
    if child(branches, item, leftwards) != 0:
        return outermost(branches, child(branches, item, leftwards), not leftwards)
    parent = branches[item].parent
    while parent != 0 and child(branches, parent, leftwards) == item:
        item, parent = parent, branches[parent].parent
    return parent


@inline
def following(branches: Vector[Branch], item: int) -> int:
    """The next item, or 0."""
    return _beside(branches, item, False)


@kernel
def attach_to(tree: Tree, branches: Vector[Branch], parent: int, leftwards: bool, item: int) -> None:
    if parent == 0 or (leftwards and parent == tree.first):
        tree.first = item
    if parent == 0 or (not leftwards and parent == tree.last):
        tree.last = item
    tree.root = attach(branches, tree.root, parent, leftwards, item)


@kernel
def detach_from(tree: Tree, branches: Vector[Branch], item: int) -> None:
    if item == tree.first:
        tree.first = _beside(branches, item, False)
    if item == tree.last:
        tree.last = _beside(branches, item, True)
    tree.root = detach(branches, tree.root, item)
