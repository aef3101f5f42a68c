"""Earlier classes: they enter the window, keep their best witness, and leave it."""

from monitor.operators.distinct import Matches, hold, release
from monitor.operators.pair_window.extremes import add_to_extremes, remove_from_extremes
from monitor.operators.pair_window.model import FOREVER, Window, drop_class, join_group
from monitor.operators.rows import has_null
from snapshots.containers.rings import ring_remove
from snapshots.containers.table import intern_row, prefetch_row
from snapshots.containers.timers import END_OF_TIME, item_ahead, next_due, pop_timer, set_timer
from snapshots.containers.trees import attach, attach_to, child, detach, detach_from, outermost
from snapshots.native.kernel import inline, kernel
from snapshots.values.symbols import compare_symbols
from snapshots.values.words import SYMBOL_MASK

_EXPIRIES_AHEAD = 4


@kernel
def _has_smaller_ids(window: Window, matches: Matches, one: int, other: int) -> bool:
    words, width = matches.table.words, matches.table.width
    for column in range(window.variable_count):
        left, right = words[one * width + column], words[other * width + column]
        if left != right:
            return compare_symbols(window.test.machine.symbols, left & SYMBOL_MASK, right & SYMBOL_MASK) < 0
    return False


@kernel
def delay(window: Window, matches: Matches, match: int, has_appeared: bool, now: int) -> None:
    start = match * matches.table.width + window.earlier_classes.offset
    if not has_null(matches.table.words, start, window.keys.width):
        if has_appeared:
            hold(matches, match)
        prefetch_row(window.earlier_classes.table, matches.table.words, start)
        set_timer(window.delayed, now + window.shortest, match if has_appeared else -match)


@kernel
def _class_to_change(window: Window, matches: Matches, match: int) -> int:
    classes = window.earlier_classes
    earlier, is_new = intern_row(
        classes.table, matches.table.words, match * matches.table.width + classes.offset
    )
    window.earlier.resize(classes.table.highest + 1)
    changed = window.earlier[earlier]
    if is_new:
        changed.group = join_group(window, classes, earlier)
        add_to_extremes(window, earlier)
        window.entered.append(earlier)
        window.changed.append(earlier)
    elif changed.best != 0:
        detach_from(window.groups[changed.group].earlier, window.earlier_branches, earlier)
        changed.best = 0
        window.changed.append(earlier)
    return earlier


@kernel
def _add_standing(window: Window, matches: Matches, earlier: int, match: int) -> None:
    changed = window.earlier[earlier]
    parent, leftwards, item = 0, False, changed.standing
    while item != 0:
        parent, leftwards = item, _has_smaller_ids(window, matches, match, item)
        item = child(window.match_branches, item, leftwards)
    changed.standing = attach(window.match_branches, changed.standing, parent, leftwards, match)


@inline
def _set_past(window: Window, matches: Matches, earlier: int, match: int, ended: int) -> None:
    changed = window.earlier[earlier]
    if changed.past != 0:
        release(matches, changed.past)
    changed.past, changed.ended = match, ended


@kernel
def _end_standing(window: Window, matches: Matches, earlier: int, match: int, ended: int) -> None:
    """A class needs only one match that has vanished: the others would leave the window no later."""
    changed = window.earlier[earlier]
    changed.standing = detach(window.match_branches, changed.standing, match)
    if changed.past == 0 or changed.ended < ended or _has_smaller_ids(window, matches, match, changed.past):
        _set_past(window, matches, earlier, match, ended)
    else:
        release(matches, match)


@inline
def _precedes(window: Window, matches: Matches, one: int, other: int) -> bool:
    """The latest first, then the smallest ids."""
    first, second = window.earlier[one], window.earlier[other]
    if first.ended != second.ended:
        return first.ended > second.ended
    return _has_smaller_ids(window, matches, first.best, second.best)


@kernel
def _rank(window: Window, matches: Matches, earlier: int) -> None:
    """Put a changed class back among its group's."""
    ranked = window.earlier[earlier]
    if ranked.standing != 0:
        _set_past(window, matches, earlier, 0, END_OF_TIME)
    elif window.longest != FOREVER:
        set_timer(window.expiries, ranked.ended + window.longest, earlier)
    ranked.best = max(outermost(window.match_branches, ranked.standing, True), ranked.past)
    tree, branches = window.groups[ranked.group].earlier, window.earlier_branches
    # It comes before all that ended earlier, however long the window: so climb from the front.
    parent, leftwards, item = 0, False, tree.first
    while item != tree.root and not _precedes(window, matches, earlier, branches[item].parent):
        item = branches[item].parent
    while item != 0:
        parent, leftwards = item, _precedes(window, matches, earlier, item)
        item = child(branches, item, leftwards)
    attach_to(tree, branches, parent, leftwards, earlier)


@kernel
def _expire(window: Window, matches: Matches, earlier: int) -> None:
    gone = window.earlier[earlier]
    group = window.groups[gone.group]
    detach_from(group.earlier, window.earlier_branches, earlier)
    gone.best = 0
    group.cursor = 0 if group.cursor == earlier else group.cursor
    remove_from_extremes(window, earlier)
    _set_past(window, matches, earlier, 0, END_OF_TIME)
    while gone.watchers != 0:
        window.orphans.append(gone.watchers)
        gone.watchers = ring_remove(window.later_links, gone.watchers, gone.watchers)
    drop_class(window, window.earlier_classes, earlier, gone.group)


@inline
def _prefetch_expiries(window: Window, matches: Matches) -> None:
    """What leaves a long window has long left the caches too."""
    far, near = item_ahead(window.expiries, 2 * _EXPIRIES_AHEAD), item_ahead(window.expiries, _EXPIRIES_AHEAD)
    classes = window.earlier_classes.table
    window.earlier.prefetch(far)
    window.earlier_branches.prefetch(far)
    classes.words.prefetch(far * classes.width)
    matches.table.words.prefetch(window.earlier[near].past * matches.table.width)
    prefetch_row(classes, classes.words, near * classes.width)
    past = window.earlier[item_ahead(window.expiries, _EXPIRIES_AHEAD // 2)].past
    matches.states.prefetch(past)
    prefetch_row(matches.table, matches.table.words, past * matches.table.width)


@kernel
def slide(window: Window, matches: Matches, now: int) -> None:
    """Bring the earlier classes to `now`, filling `entered` and `orphans`."""
    while next_due(window.delayed) <= now:
        match = pop_timer(window.delayed)
        earlier = _class_to_change(window, matches, abs(match))
        if match > 0:
            _add_standing(window, matches, earlier, match)
        else:
            _end_standing(window, matches, earlier, -match, now - window.shortest)
    while len(window.changed) > 0:
        _rank(window, matches, window.changed.pop())
    while next_due(window.expiries) <= now:
        _prefetch_expiries(window, matches)
        earlier = pop_timer(window.expiries)
        if window.earlier[earlier].ended == now - window.longest:
            _expire(window, matches, earlier)
