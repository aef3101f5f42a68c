"""A rule's logical state, as it is stored. It names no plan, index or word, so any release can load it.

The bytes are a MessagePack map of `RuleState`. What can be found again in the graph is left out.
"""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from monitor.language.model import Expression, Variable
from monitor.language.printer import expression_text
from monitor.ledger.bindings import OPEN, PENDING, SOUND
from monitor.operators.rows import Rows
from monitor.pipeline.model import Pipeline
from monitor.plans.nodes import Plan
from monitor.plans.terms import Terms, distinct, reads
from snapshots.containers.table import Table
from snapshots.errors import GraphwardenError
from snapshots.values import words
from snapshots.values.codec import Codec

VERSION = 1

Int64s = NDArray[np.int64]


class Sheet(msgspec.Struct):
    """Rows of values. `cells` has, row by row, each value's place in `values`, in 4 bytes little-endian."""

    row_count: int
    columns: dict[str, dict[str, int]]  # Under `match`, `values` and `group`, by their text: as in results.
    width: int
    values: bytes  # A JSON array.
    cells: bytes


class RuleState(msgspec.Struct):
    """Fields of `bytes` hold integers of 8 bytes, little-endian."""

    version: int
    opened: int
    closed: int
    suspended: tuple[int, str] | None
    # The broken bindings: since when, 1 if open or 0 if within `FOR`, and the values at opening.
    since: bytes
    is_open: bytes
    bindings: Sheet
    # What the window must know of the past: at each time, match n (from 1) appeared, or -n vanished.
    times: bytes
    changes: bytes
    matches: Sheet


def save_state(
    pipeline: Pipeline, plan: Plan, codec: Codec, now: int, suspended: tuple[int, str] | None
) -> bytes:
    ledger, variable_count = pipeline.ledger, len(plan.rule.variables)
    breaches = ledger.breaches.array()
    broken = np.flatnonzero(breaches["status"] != SOUND)
    is_open = breaches["status"][broken] == OPEN
    shown = np.zeros((len(broken), ledger.shown_width), np.int64)
    shown[is_open] = _rows(ledger.shown.array(), ledger.shown_width, broken[is_open])
    shown[:, :variable_count] = _rows_of(ledger.bindings, broken)

    times, changes = _history(pipeline, now)
    matches, numbers = np.unique(np.abs(changes), return_inverse=True)
    past = _rows_of(pipeline.matches.table, matches)[:, : ledger.shown_width]
    state = RuleState(
        VERSION,
        ledger.opened,
        ledger.closed,
        suspended,
        since=_packed(breaches["since"][broken]),
        is_open=_packed(is_open),
        bindings=_sheet(shown, plan, codec),
        times=_packed(times),
        changes=_packed(np.sign(changes) * (numbers + 1)),
        matches=_sheet(past, plan, codec),
    )
    return msgspec.msgpack.encode(state)


def load_state(saved: bytes) -> RuleState:
    try:
        state = msgspec.msgpack.decode(saved, type=RuleState)
    except msgspec.DecodeError as error:
        raise GraphwardenError(f"a rule's saved state cannot be read: {error}") from None
    if state.version > VERSION:
        raise GraphwardenError(f"a rule's state was saved by a newer release, in version {state.version}")
    return state


def recalled_reads(plan: Plan) -> Terms:
    """All that a pair rule's rows are worked out from."""
    return distinct(read for column in plan.rows.columns for read in reads(column))


def fill_matches(rows: Rows, state: RuleState, plan: Plan, codec: Codec, now: int) -> None:
    """The past, with all that still stands taken back at `now`: the graph will supply that."""
    times, changes = _unpacked(state.times), _unpacked(state.changes)
    standing = np.flatnonzero(np.bincount(np.abs(changes), np.sign(changes)))
    times, changes = np.append(times, np.full(len(standing), now)), np.append(changes, -standing)
    columns = _columns(state.matches, map(_heading, recalled_reads(plan)), plan, codec)
    _fill(rows, times, np.sign(changes), columns[np.abs(changes) - 1])


def fill_bindings(rows: Rows, state: RuleState, plan: Plan, codec: Codec, opens_at: int | None) -> None:
    """With `opens_at`, those that are open are set to open anew at that time."""
    since, status = _unpacked(state.since), np.where(_unpacked(state.is_open), OPEN, PENDING)
    if opens_at is not None:
        since, status = np.maximum(since, opens_at - plan.rule.grace), np.full_like(status, PENDING)
    headings = {
        column: (part, text) for part, texts in _layout(plan).items() for text, column in texts.items()
    }
    columns = _columns(state.bindings, [headings[column] for column in sorted(headings)], plan, codec)
    order = np.argsort(since, kind="stable")
    _fill(rows, since[order], status[order], columns[order])


def _history(pipeline: Pipeline, now: int) -> tuple[Int64s, Int64s]:
    window = pipeline.window
    waiting, earlier = window.delayed.queue.array()[window.delayed.head :], window.earlier.array()
    ended = earlier[earlier["past"] != 0]
    stood = pipeline.matches.states.array()["stands"] & (window.shortest > 0)
    changed, first = np.unique(np.abs(waiting["item"]), return_index=True)
    stood[changed] = waiting["item"][first] < 0
    standing = np.flatnonzero(stood)
    times = [ended["ended"] - 1, ended["ended"], np.full(len(standing), now - window.shortest)]
    all_times = np.concatenate([*times, waiting["due"] - window.shortest])
    order = np.argsort(all_times, kind="stable")
    return all_times[order], np.concatenate([ended["past"], -ended["past"], standing, waiting["item"]])[order]


def _layout(plan: Plan) -> dict[str, dict[str, int]]:
    variables = {name: column for column, name in enumerate(plan.rule.variables)}
    return {"group": plan.group, "values": plan.values, "match": variables}


def _heading(read: Expression) -> tuple[str, str]:
    return ("match", read.name) if isinstance(read, Variable) else ("values", expression_text(read))


def _sheet(rows: Int64s, plan: Plan, codec: Codec) -> Sheet:
    held, cells = np.unique(rows.ravel(), return_inverse=True)
    values = json.dumps(codec.values(held), separators=(",", ":")).encode()
    return Sheet(len(rows), _layout(plan), rows.shape[1], values, cells.astype("<i4").tobytes())


def _columns(sheet: Sheet, headings: Iterable[tuple[str, str]], plan: Plan, codec: Codec) -> Int64s:
    cells = np.frombuffer(sheet.cells, "<i4").reshape(sheet.row_count, sheet.width)
    wanted: Sequence[tuple[str, str]] = list(headings)
    rows: Int64s = codec.words_of(json.loads(sheet.values))[
        cells[:, [sheet.columns[part][text] for part, text in wanted]]
    ]
    nodes = {node.name for node in plan.rule.pattern.nodes}
    for column, (part, name) in enumerate(wanted):
        if part == "match":
            tag = words.NODE if name in nodes else words.EDGE
            rows[:, column] = tag << words.TAG_SHIFT | rows[:, column] & words.SYMBOL_MASK
    return rows


def _fill(rows: Rows, times: Int64s, weights: Int64s, columns: Int64s) -> None:
    rows.width, rows.taken = columns.shape[1], 0
    rows.words.assign(np.column_stack([times, weights, columns]).ravel())


def _rows_of(table: Table, numbers: Int64s) -> Int64s:
    return _rows(table.words.array(), table.width, numbers)


def _rows(flat: Int64s, width: int, numbers: Int64s) -> Int64s:
    return np.take(flat, numbers[:, None] * width + np.arange(width, dtype=np.int64))


def _packed(numbers: NDArray[Any]) -> bytes:
    return numbers.astype("<i8").tobytes()


def _unpacked(packed: bytes) -> Int64s:
    return np.frombuffer(packed, "<i8")
