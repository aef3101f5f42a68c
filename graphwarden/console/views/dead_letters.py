"""The records that could not be applied, the newest first."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, get_args

from graphwarden.console.index.pagination import PAGE_SIZE, page_count
from graphwarden.console.views.visit import Visit
from snapshots.store.records import DeadLetter, DeadLetterKind
from snapshots.store.store import Store

_SEARCHED = 100_000  # For one page of one kind.
_STEP = 500


def dead_letters_page(visit: Visit) -> dict[str, Any]:
    store, kind = visit.store, visit.choice("kind", get_args(DeadLetterKind))
    first, stop = store.forgotten.dead_letters, store.state.dead_letters
    if before := visit.number("whole", 0):  # Counted from 1, as `before` is.
        letters = [*_newest_first(store, max(before - 1, first), min(before, stop))]
        return {"letters": letters, "total": 0, "kind": "", "older": None}
    if not kind:
        end = stop - (min(visit.page, page_count(stop - first)) - 1) * PAGE_SIZE
        letters = [*_newest_first(store, max(first, end - PAGE_SIZE), end)]
        return {"letters": letters, "total": stop - first, "kind": kind, "older": None}
    # A kind's letters are not numbered, so its pages go on from the number at which the last one stopped.
    end = min(visit.number("before", stop), stop)
    total = getattr(store.state, kind) - getattr(store.forgotten, kind)
    start = max(first, end - _SEARCHED) if total else end
    found = (each for each in _newest_first(store, start, end) if each[1].kind == kind)
    letters = [*islice(found, min(PAGE_SIZE, total))]
    older = letters[-1][0] if len(letters) == PAGE_SIZE else start
    return {
        "letters": letters,
        "total": total,
        "kind": kind,
        "older": older if older > first and len(letters) < total else None,
    }


def _newest_first(store: Store, start: int, stop: int) -> Iterator[tuple[int, DeadLetter]]:
    for end in range(stop, start, -_STEP):
        begin = max(start, end - _STEP)
        yield from reversed([*enumerate(islice(store.dead_letters(begin), end - begin), begin)])
