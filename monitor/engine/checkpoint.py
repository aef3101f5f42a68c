"""A rule's logical state, and its stored form. That names no plan, index or word, so any release can load it.

The bytes are a MessagePack map of `_Stored`. What can be found again in the graph is left out.
"""

import json
from dataclasses import astuple, dataclass
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from monitor.engine.supervisor import Suspension
from monitor.operators.changelog import Changelog
from monitor.plans.nodes import Plan
from snapshots.errors import GraphwardenError
from snapshots.events.batch import Int64s
from snapshots.values import words
from snapshots.values.codec import Codec

VERSION = 1
OPEN = "open"  # The section of the open violations, with the values with which they opened.
_GRACE, _WINDOW = "grace", "window"


@dataclass(frozen=True)
class RuleState:
    opened: int
    closed: int
    suspension: Suspension | None
    sections: dict[str, Changelog]  # `OPEN`, and one for each operator that has a `section`.


class _Sheet(msgspec.Struct):
    """Rows of values. `cells` has, row by row, each value's place in `values`, in 4 bytes little-endian."""

    row_count: int
    columns: dict[str, dict[str, int]]  # Under `match`, `values` and `group`, by their text: as in results.
    width: int
    values: bytes  # A JSON array.
    cells: bytes


class _Section(msgspec.Struct):
    """A `Changelog` whose rows are plain values."""

    times: bytes
    changes: bytes
    rows: _Sheet


class _Stored(msgspec.Struct, omit_defaults=True):
    """Fields of `bytes` hold integers of 8 bytes, little-endian."""

    version: int
    opened: int
    closed: int
    suspended: tuple[int, str] | None
    # The broken bindings: a time since which each has been, 1 if open or 0 if within `FOR`,
    # and the values at opening.
    since: bytes
    is_open: bytes
    bindings: _Sheet
    # What the window must know of the past: at each time, match n (from 1) appeared, or -n vanished.
    times: bytes
    changes: bytes
    matches: _Sheet
    sections: dict[str, _Section] = {}  # Those of all other operators, by name.


def encode_state(state: RuleState, plan: Plan, codec: Codec) -> bytes:
    nothing = Changelog.of_rows(np.zeros(0, np.int64), np.zeros((0, len(plan.shown)), np.int64))
    opened, grace, window = (state.sections.get(name, nothing) for name in (OPEN, _GRACE, _WINDOW))
    window = window.take(np.argsort(window.times, kind="stable"))
    pending = np.pad(grace.changed_rows, ((0, 0), (0, len(plan.shown) - grace.rows.shape[1])))
    stored = _Stored(
        VERSION,
        state.opened,
        state.closed,
        astuple(state.suspension) if state.suspension else None,
        since=_packed(np.concatenate([opened.times - plan.rule.grace, grace.times])),
        is_open=_packed(np.repeat([1, 0], [len(opened.times), len(grace.times)])),
        bindings=_sheet(np.concatenate([opened.changed_rows, pending]), _layout(plan), codec),
        times=_packed(window.times),
        changes=_packed(window.changes),
        matches=_sheet(window.rows, _layout(plan), codec),
        sections={
            name: _Section(_packed(log.times), _packed(log.changes), _sheet(log.rows, {}, codec))
            for name, log in state.sections.items()
            if name not in (OPEN, _GRACE, _WINDOW)
        },
    )
    return msgspec.msgpack.encode(stored)


def decode_state(saved: bytes, plan: Plan, codec: Codec) -> RuleState:
    try:
        stored = msgspec.msgpack.decode(saved, type=_Stored)
    except msgspec.DecodeError as error:
        raise GraphwardenError(f"a rule's saved state cannot be read: {error}") from None
    if stored.version > VERSION:
        raise GraphwardenError(f"a rule's state was saved by a newer release, in version {stored.version}")
    broken = Changelog.of_rows(_unpacked(stored.since), _rows(stored.bindings, plan, codec))
    sections = {
        OPEN: broken.take(np.flatnonzero(_unpacked(stored.is_open))),
        _GRACE: broken,  # The open ones too: their periods have elapsed.
        _WINDOW: Changelog(
            _unpacked(stored.times), _unpacked(stored.changes), _rows(stored.matches, plan, codec)
        ),
    }
    for name, section in stored.sections.items():
        sections[name] = Changelog(
            _unpacked(section.times), _unpacked(section.changes), _words(section.rows, codec)
        )
    suspension = Suspension(*stored.suspended) if stored.suspended else None
    return RuleState(stored.opened, stored.closed, suspension, sections)


def _layout(plan: Plan) -> dict[str, dict[str, int]]:
    variables = {name: column for column, name in enumerate(plan.rule.variables)}
    return {"group": plan.group, "values": plan.values, "match": variables}


def _sheet(rows: Int64s, layout: dict[str, dict[str, int]], codec: Codec) -> _Sheet:
    held, cells = np.unique(rows.ravel(), return_inverse=True)
    values = json.dumps(codec.values(held), separators=(",", ":")).encode()
    return _Sheet(len(rows), layout, rows.shape[1], values, cells.astype("<i4").tobytes())


def _words(sheet: _Sheet, codec: Codec) -> Int64s:
    cells = np.frombuffer(sheet.cells, "<i4").reshape(sheet.row_count, sheet.width)
    rows: Int64s = codec.words_of(json.loads(sheet.values))[cells]
    return rows


def _rows(sheet: _Sheet, plan: Plan, codec: Codec) -> Int64s:
    """With the shown columns of today's plan, whatever their order was."""
    stored_at = {
        column: sheet.columns[part][text]
        for part, texts in _layout(plan).items()
        for text, column in texts.items()
    }
    rows: Int64s = _words(sheet, codec)[:, [stored_at[n] for n in sorted(stored_at)]]
    nodes = {node.name for node in plan.rule.pattern.nodes}
    for column, name in enumerate(plan.rule.variables):
        tag = words.NODE if name in nodes else words.EDGE
        rows[:, column] = tag << words.TAG_SHIFT | rows[:, column] & words.SYMBOL_MASK
    return rows


def _packed(numbers: NDArray[Any]) -> bytes:
    return numbers.astype("<i8").tobytes()


def _unpacked(packed: bytes) -> Int64s:
    return np.frombuffer(packed, "<i8")
