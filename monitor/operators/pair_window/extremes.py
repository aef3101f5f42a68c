"""For `<` and `>`: only a group's least and greatest earlier values can be the first to break a match."""

from monitor.expressions.kernels.comparison import compare
from monitor.operators.pair_window.model import Extreme, Window, breaks
from snapshots.containers.trees import attach_to, child, detach_from
from snapshots.native.kernel import inline, kernel


@inline
def extremes_decide(window: Window, group: int) -> bool:
    return len(window.extremes) > 0 and window.groups[group].rounding_count == 0


@inline
def _is_less(window: Window, extreme: Extreme, one: int, other: int) -> bool:
    words, width = window.earlier_classes.table.words, window.earlier_classes.table.width
    return (
        compare(
            window.test.machine, words[one * width + extreme.column], words[other * width + extreme.column]
        )
        < 0
    )


@kernel
def add_to_extremes(window: Window, earlier: int) -> None:
    for position in range(len(window.extremes)):
        extreme = window.extremes[position]
        extreme.trees.resize(len(window.groups))
        tree = extreme.trees[window.earlier[earlier].group]
        parent, leftwards, item = 0, False, tree.root
        # Counters and clocks bring a new extreme each time.
        if item != 0 and not _is_less(window, extreme, earlier, tree.last):
            item = tree.last
        elif item != 0 and _is_less(window, extreme, earlier, tree.first):
            item = tree.first
        while item != 0:
            parent, leftwards = item, _is_less(window, extreme, earlier, item)
            item = child(extreme.branches, item, leftwards)
        attach_to(tree, extreme.branches, parent, leftwards, earlier)


@kernel
def remove_from_extremes(window: Window, earlier: int) -> None:
    group = window.earlier[earlier].group
    for position in range(len(window.extremes)):
        extreme = window.extremes[position]
        detach_from(extreme.trees[group], extreme.branches, earlier)


@inline
def _extreme_class(window: Window, group: int, end: int) -> int:
    tree = window.extremes[end // 2].trees[group]
    return tree.first if end % 2 == 0 else tree.last


@kernel
def is_extreme(window: Window, earlier: int) -> bool:
    found = False
    for end in range(2 * len(window.extremes)):
        found |= _extreme_class(window, window.earlier[earlier].group, end) == earlier
    return found


@kernel
def breaking_extreme(window: Window, later: int) -> int:
    """The group has earlier classes."""
    for end in range(2 * len(window.extremes)):
        earlier = _extreme_class(window, window.later[later].group, end)
        if breaks(window, earlier, later):
            return earlier
    return 0
