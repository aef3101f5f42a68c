"""Later classes: which are broken, and by whom."""

from monitor.operators.distinct import Matches
from monitor.operators.pair_window.extremes import breaking_extreme, extremes_decide, is_extreme
from monitor.operators.pair_window.model import Window, breaks, drop_class, join_group
from monitor.operators.rows import Rows, emit_words, has_null
from snapshots.containers.rings import ring_append, ring_next, ring_remove
from snapshots.containers.table import find_row, intern_row
from snapshots.containers.timers import END_OF_TIME
from snapshots.containers.trees import Tree, following
from snapshots.native.kernel import inline, kernel
from snapshots.values.words import ZERO


@inline
def _class_of(window: Window, matches: Matches, match: int) -> int:
    classes = window.later_classes
    return find_row(classes.table, matches.table.words, match * matches.table.width + classes.offset)


@inline
def _in_turn_after(window: Window, tree: Tree, earlier: int) -> int:
    after = 0 if earlier == 0 else following(window.earlier_branches, earlier)
    return after if after != 0 else tree.first


@kernel
def _find_breaker(window: Window, later: int) -> int:
    group = window.groups[window.later[later].group]
    if group.earlier.root == 0:
        return 0
    if extremes_decide(window, window.later[later].group):
        return breaking_extreme(window, later)
    first = earlier = _in_turn_after(window, group.earlier, group.cursor)
    while not breaks(window, earlier, later):
        earlier = _in_turn_after(window, group.earlier, earlier)
        if earlier == first:
            return 0
    group.cursor = earlier
    return earlier


@kernel
def _watch(window: Window, later: int, earlier: int) -> None:
    window.later[later].watched = earlier
    if earlier != 0:
        window.earlier[earlier].watchers = ring_append(
            window.later_links, window.earlier[earlier].watchers, later
        )
    else:
        group = window.groups[window.later[later].group]
        group.unbroken = ring_append(window.later_links, group.unbroken, later)


@kernel
def _unwatch(window: Window, later: int) -> None:
    earlier = window.later[later].watched
    if earlier != 0:
        window.earlier[earlier].watchers = ring_remove(
            window.later_links, window.earlier[earlier].watchers, later
        )
    else:
        group = window.groups[window.later[later].group]
        group.unbroken = ring_remove(window.later_links, group.unbroken, later)


@kernel
def _emit(window: Window, matches: Matches, output: Rows, match: int, is_broken: bool) -> None:
    if not window.is_replaying:
        emit_words(
            matches.table.words, match * matches.table.width, output, window.now, 1 if is_broken else -1
        )
        output.words[len(output.words) - 1] = ZERO + match  # The handle by which its witness is found.


@kernel
def emit_broken(window: Window, matches: Matches, output: Rows) -> None:
    for later in range(1, len(window.later)):
        if window.later[later].watched != 0:
            _emit_class(window, matches, output, later)


@kernel
def _emit_class(window: Window, matches: Matches, output: Rows, later: int) -> None:
    first = match = window.later[later].matches
    while match != 0:
        _emit(window, matches, output, match, window.later[later].watched != 0)
        match = ring_next(window.match_links, first, match)


@kernel
def add_later(window: Window, matches: Matches, output: Rows, match: int) -> None:
    classes, words = window.later_classes, matches.table.words
    start = match * matches.table.width + classes.offset
    if has_null(words, start, window.keys.width):
        return
    later, is_new = intern_row(classes.table, words, start)
    window.later.resize(classes.table.highest + 1)
    joined = window.later[later]
    if is_new:
        joined.group, joined.witness_time = join_group(window, classes, later), END_OF_TIME
        _watch(window, later, _find_breaker(window, later))
    joined.matches = ring_append(window.match_links, joined.matches, match)
    if joined.watched != 0:
        _emit(window, matches, output, match, True)


@kernel
def remove_later(window: Window, matches: Matches, output: Rows, match: int) -> None:
    later = _class_of(window, matches, match)
    if later == 0:
        return
    left = window.later[later]
    if left.watched != 0:
        _emit(window, matches, output, match, False)
    left.matches = ring_remove(window.match_links, left.matches, match)
    if left.matches == 0:
        _unwatch(window, later)
        drop_class(window, window.later_classes, later, left.group)


@kernel
def _try_on_unbroken(window: Window, matches: Matches, output: Rows, earlier: int) -> None:
    group = window.groups[window.earlier[earlier].group]
    later = group.unbroken
    while later != 0:
        after = ring_next(window.later_links, group.unbroken, later)
        if breaks(window, earlier, later):
            _unwatch(window, later)
            _watch(window, later, earlier)
            _emit_class(window, matches, output, later)
        later = after


@kernel
def follow_slide(window: Window, matches: Matches, output: Rows) -> None:
    """Judge again the later classes that the earlier ones' coming and going may affect."""
    while len(window.entered) > 0:
        earlier = window.entered.pop()
        if not extremes_decide(window, window.earlier[earlier].group) or is_extreme(window, earlier):
            _try_on_unbroken(window, matches, output, earlier)
    while len(window.orphans) > 0:
        later = window.orphans.pop()
        _watch(window, later, _find_breaker(window, later))
        if window.later[later].watched == 0:
            _emit_class(window, matches, output, later)


@kernel
def witness_of(window: Window, matches: Matches, match: int, now: int) -> tuple[int, int]:
    """The best match that breaks this broken one, and the latest time in the window at which it stood."""
    later = _class_of(window, matches, match)
    subject = window.later[later]
    if subject.witness_time != now:
        earlier = window.groups[subject.group].earlier.first
        while earlier != subject.watched and not breaks(window, earlier, later):
            earlier = following(window.earlier_branches, earlier)
        subject.witness, subject.witness_time = earlier, now
    witness = window.earlier[subject.witness]
    return witness.best, min(witness.ended - 1, now - window.shortest)
