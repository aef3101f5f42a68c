"""A rule's logical state, cut into one piece for each bucket, and put together from any of them."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.engine.checkpoint import VERSION, RuleState, Sheet
from monitor.language.model import Rule, Variable
from monitor.language.printer import expression_text, rule_text
from monitor.sharding.buckets import key_buckets, positions_by
from monitor.sharding.keys import Whole
from monitor.sharding.layout import SplitRule
from snapshots.events.batch import Int64s, offsets
from snapshots.graph.graph import Graph

_NOWHERE = np.zeros(0, np.intp)


def digest_of(rule: Rule) -> bytes:
    """The same for rules that can go on from each other's state."""
    text = rule_text(replace(rule, description="", annotations=()))
    return hashlib.blake2b(text.encode(), digest_size=16).digest()


def filed_by(rule: SplitRule) -> list[str]:
    """What decides the bucket of a piece."""
    return [] if isinstance(rule.key, Whole) else list(map(expression_text, rule.key.terms))


def cut(state: RuleState, rule: SplitRule, graph: Graph) -> dict[int, RuleState]:
    """The graph only lends its symbols. The collector keeps the totals, and the bindings that can move."""
    bindings, matches = _OpenSheet(state.bindings), _OpenSheet(state.matches)
    since, is_open, times, changes = map(_numbers, (state.since, state.is_open, state.times, state.changes))
    bindings_in = {} if rule.can_move else positions_by(bindings.buckets(rule, graph))
    changes_in = positions_by(matches.buckets(rule, graph)[np.abs(changes) - 1]) if len(changes) else {}
    pieces = {}
    for bucket in bindings_in.keys() | changes_in.keys():
        broken, past = bindings_in.get(bucket, _NOWHERE), changes_in.get(bucket, _NOWHERE)
        rows, numbers = np.unique(np.abs(changes[past]) - 1, return_inverse=True)
        pieces[bucket] = RuleState(
            VERSION,
            opened=0,
            closed=0,
            suspended=None,
            since=_packed(since[broken]),
            is_open=_packed(is_open[broken]),
            bindings=bindings.part(broken),
            times=_packed(times[past]),
            changes=_packed(np.sign(changes[past]) * (numbers + 1)),
            matches=matches.part(rows),
        )
    return pieces


def put_together(pieces: Sequence[RuleState]) -> RuleState:
    times = np.concatenate([_numbers(piece.times) for piece in pieces])
    firsts = offsets([piece.matches.row_count for piece in pieces])
    signed = [_numbers(piece.changes) for piece in pieces]
    changes = np.concatenate(
        [each + np.sign(each) * first for each, first in zip(signed, firsts, strict=False)]
    )
    order = np.argsort(times, kind="stable")
    return RuleState(
        VERSION,
        opened=0,
        closed=0,
        suspended=None,
        since=b"".join(piece.since for piece in pieces),
        is_open=b"".join(piece.is_open for piece in pieces),
        bindings=_stacked([piece.bindings for piece in pieces]),
        times=_packed(times[order]),
        changes=_packed(changes[order]),
        matches=_stacked([piece.matches for piece in pieces]),
    )


class _OpenSheet:
    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self.values: list[Any] = json.loads(sheet.values)
        self.cells = np.frombuffer(sheet.cells, "<i4").reshape(sheet.row_count, sheet.width)

    def buckets(self, rule: SplitRule, graph: Graph) -> Int64s:
        if isinstance(rule.key, Whole):
            return np.full(len(self.cells), rule.home)
        columns = self._sheet.columns
        keys = [
            columns["match"][term.name]
            if isinstance(term, Variable)
            else columns["group"][expression_text(term)]
            for term in rule.key.terms
        ]
        whole = [int(each) if type(each) is float and each.is_integer() else each for each in self.values]
        return key_buckets(graph.data.symbols, graph.codec.words_of(whole)[self.cells[:, keys]])

    def part(self, rows: NDArray[np.intp]) -> Sheet:
        held, cells = np.unique(self.cells[rows].ravel(), return_inverse=True)
        return _sheet(self._sheet, len(rows), [self.values[place] for place in held.tolist()], cells)


def _stacked(sheets: Sequence[Sheet]) -> Sheet:
    parts = list(map(_OpenSheet, sheets))
    firsts = offsets([len(part.values) for part in parts])
    cells = np.concatenate([part.cells + first for part, first in zip(parts, firsts, strict=False)])
    return _sheet(sheets[0], len(cells), [value for part in parts for value in part.values], cells)


def _sheet(like: Sheet, row_count: int, values: list[Any], cells: NDArray[Any]) -> Sheet:
    text = json.dumps(values, separators=(",", ":")).encode()
    return Sheet(row_count, like.columns, like.width, text, cells.astype("<i4").tobytes())


def _numbers(packed: bytes) -> Int64s:
    return np.frombuffer(packed, "<i8")


def _packed(numbers: NDArray[Any]) -> bytes:
    return numbers.astype("<i8").tobytes()
