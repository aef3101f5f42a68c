"""Violations in the store, by their id or by an element. Each search of history is bounded."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import msgspec

from graphwarden.console.index.builder import RECENT_CHANGES, Index
from graphwarden.history.queries import ChangeHead
from monitor.engine.violation import Violation
from snapshots.store.keys import open_prefix
from snapshots.store.store import Store

_CHANGES_SHOWN = 6
_CHANGES_SEARCHED_IF_OPEN = 20_000  # For an open violation they only show earlier flapping.


def open_violation(store: Store, rule: str, violation_id: str) -> Violation | None:
    lines = _at(store, open_prefix(rule) + violation_id.encode())
    return next((msgspec.json.decode(line, type=Violation) for _, line in lines), None)


def recent_changes(store: Store, rule: str, violation_id: str, *, is_open: bool) -> list[Violation]:
    searched = _CHANGES_SEARCHED_IF_OPEN if is_open else RECENT_CHANGES
    start = max(store.forgotten.changes, store.state.changes - searched)
    wanted = violation_id.encode()
    found = (msgspec.json.decode(line, type=Violation) for line in store.changes(start) if wanted in line)
    return [*deque((each for each in found if (each.rule, each.id) == (rule, violation_id)), _CHANGES_SHOWN)]


def violations_binding(
    store: Store, index: Index | None, element: str, rule: str | None, start: bytes = b""
) -> Iterator[tuple[bytes, bytes]]:
    """As `Store.open_violations` gives them. The index need not be new, and without one all are read."""
    spelt, since = msgspec.json.encode(element), index.state.changes if index else -1
    if index is None or since < store.forgotten.changes or store.rules().keys() - index.tables.keys():
        lines = store.open_violations(rule, start)
    else:
        places = {
            open_prefix(name) + each
            for name, table in index.tables.items()
            if rule in (None, name)
            for each in table.id[table.binding(element)].tolist()
        }
        newer = (msgspec.json.decode(line, type=ChangeHead) for line in store.changes(since) if spelt in line)
        places |= {open_prefix(each.rule) + each.id.encode() for each in newer if rule in (None, each.rule)}
        lines = (found for place in sorted(places) if place >= start for found in _at(store, place))
    found = ((place, line) for place, line in lines if spelt in line)
    return (each for each in found if element in msgspec.json.decode(each[1], type=Violation).match.values())


def spellings(pasted: str) -> list[str]:
    """The ids that a text may mean: itself, or without the spaces or a table's quotes around it."""
    found = [pasted, pasted.strip()]
    with suppress(msgspec.DecodeError):
        found.append(msgspec.json.decode(pasted.strip(), type=str))
    return [*dict.fromkeys(found)]


def _at(store: Store, place: bytes) -> Iterator[tuple[bytes, bytes]]:
    return (found for found in islice(store.open_violations(None, place), 1) if found[0] == place)
