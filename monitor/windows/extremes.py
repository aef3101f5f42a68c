"""For `<` and `>`: only a group's least and greatest earlier values can be the first to break a match."""

from monitor.conditions.comparing import compare
from monitor.windows.model import Window, breaks
from snapshots.containers.trees import attach, child, detach, outermost
from snapshots.native.kernel import inline, kernel


@inline
def extremes_decide(window: Window, group: int) -> bool:
    return len(window.extremes) > 0 and window.groups[group].rounding_count == 0


@kernel
def add_to_extremes(window: Window, earlier: int) -> None:
    table, group = window.earlier_classes.table, window.earlier[earlier].group
    for position in range(len(window.extremes)):
        extreme = window.extremes[position]
        extreme.roots.resize(len(window.groups))
        value = table.words[earlier * table.width + extreme.column]
        parent, leftwards, item = 0, False, extreme.roots[group]
        while item != 0:
            order = compare(window.test.machine, value, table.words[item * table.width + extreme.column])
            parent, leftwards = item, order < 0
            item = child(extreme.branches, item, leftwards)
        extreme.roots[group] = attach(extreme.branches, extreme.roots[group], parent, leftwards, earlier)


@kernel
def remove_from_extremes(window: Window, earlier: int) -> None:
    group = window.earlier[earlier].group
    for position in range(len(window.extremes)):
        extreme = window.extremes[position]
        extreme.roots[group] = detach(extreme.branches, extreme.roots[group], earlier)


@inline
def _extreme_class(window: Window, group: int, end: int) -> int:
    extreme = window.extremes[end // 2]
    return outermost(extreme.branches, extreme.roots[group], end % 2 == 0)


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
