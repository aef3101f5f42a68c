"""The lists that only the engine can give: a pair rule's present groups, and what is within its `FOR`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from graphwarden.console.index.pagination import on_page
from monitor.engine.engine import Engine
from monitor.engine.violation import Violation
from monitor.explanation.rows import (
    among,
    binding_hashes,
    group_hashes,
    hashes,
    required_columns,
    runs,
    variable_columns,
)
from monitor.language.model import Operation, conjuncts, is_pair_part
from snapshots.events.batch import Int64s
from snapshots.values.symbols import UNUSED
from snapshots.values.words import NULL, SYMBOL_MASK

_SAMPLES = 3


@dataclass(frozen=True)
class Sample:
    row: Int64s
    alike: int = 1  # How many members it stands for, itself included.


@dataclass(frozen=True)
class ListedGroup:
    size: int
    samples: list[Sample]


class CopiedRows:
    """A copy of a rule's open violations, so that sorting them does not hold the engine."""

    def __init__(
        self,
        engine: Engine,
        rule: str,
        waived: Sequence[Mapping[str, str]],
        key: Mapping[str, object] | None = None,
    ) -> None:
        """With a `key`, only its group. Waived violations are left out."""
        dataflow, codec = engine.dataflows()[rule], engine.graph.codec
        self._plan, rows = dataflow.plan, dataflow.open_rows()
        self._rows = rows.words.compress(rows.stands, axis=0)
        self._waived = binding_hashes(
            self._plan, codec, [each for each in waived if each.keys() == {*self._plan.rule.variables}]
        )
        self._key: Int64s | None = None
        if key is not None:
            is_key = key.keys() == self._plan.group.keys()
            self._key = group_hashes(self._plan, codec, [key] if is_key else [])

    def groups(self, page: int) -> tuple[int, list[ListedGroup]]:
        """How many there are, and a page of them, the largest first: each with its rarest values."""
        rows = self._chosen()
        keys = hashes(rows, self._plan.group.values())
        order, starts, sizes = runs(keys)
        found = []
        for at in on_page(np.argsort(-sizes, kind="stable"), page):
            members = rows.take(order[starts[at] : starts[at] + sizes[at]], axis=0)
            by_value, firsts, counts = runs(hashes(members, required_columns(self._plan)))
            rarest = np.argsort(counts, kind="stable")[:_SAMPLES]
            samples = [Sample(members[by_value[firsts[each]]], int(counts[each])) for each in rarest]
            found.append(ListedGroup(len(members), samples))
        return len(starts), found

    def members(self, page: int) -> tuple[int, list[ListedGroup]]:
        """The same for the members of one group, those with the rarest values first."""
        rows = self._chosen()
        order, _, counts = runs(hashes(rows, required_columns(self._plan)))
        shown = order[on_page(np.argsort(np.repeat(counts, counts), kind="stable"), page)]
        return len(rows), [ListedGroup(len(rows), [Sample(rows[at]) for at in shown])]

    def without_majorities(self) -> Int64s:
        """The bindings, but for those that over half of their group agree with: nothing suspects them."""
        rows, rule = self._rows, self._plan.rule
        parts = (*conjuncts(rule.require), *filter(is_pair_part, conjuncts(rule.where)))
        is_vote = all(isinstance(part, Operation) and part.operator == "SAME" for part in parts)
        kept = self._is_unwaived(rows)
        if is_vote and rule.window is not None and rule.window.longest == 0:
            keys, values = [*self._plan.group.values()], required_columns(self._plan)
            is_majority = 2 * _sizes(hashes(rows, keys + values)) > _sizes(hashes(rows, keys))
            kept &= ~is_majority | (rows[:, values] == NULL).any(axis=1)
        return rows[:, : len(rule.variables)].compress(kept, axis=0)

    def match_of(self, engine: Engine, row: Int64s) -> dict[str, str] | None:
        """None if the engine has since forgotten one of its ids."""
        symbols = engine.graph.data.symbols.entries
        words = row[: len(self._plan.rule.variables)].tolist()
        if any(symbols[word & SYMBOL_MASK].length == UNUSED for word in words):
            return None
        try:
            return dict(zip(self._plan.rule.variables, map(engine.graph.codec.value, words), strict=True))
        except UnicodeDecodeError:  # Its symbol is now that of a large number.
            return None

    def _chosen(self) -> Int64s:
        rows = self._rows
        if self._key is not None:
            rows = rows.compress(among(hashes(rows, self._plan.group.values()), self._key), axis=0)
        return rows.compress(self._is_unwaived(rows), axis=0) if len(self._waived) else rows

    def _is_unwaived(self, rows: Int64s) -> NDArray[np.bool_]:
        return ~among(hashes(rows, variable_columns(self._plan)), self._waived)


def _sizes(keys: Int64s) -> Int64s:
    """For each, how often it occurs."""
    order, _, counts = runs(keys)
    sizes = np.empty(len(keys), np.int64)
    sizes[order] = np.repeat(counts, counts)
    return sizes


def pending(engine: Engine, rule: str, page: int) -> tuple[int, list[tuple[Violation, int]]]:
    """How many there are, and a page of them, the next to open first: each with the time it began."""
    dataflow = engine.dataflows()[rule]
    rows = dataflow.pending_rows()
    assert rows.since is not None
    standing = np.flatnonzero(rows.stands)
    shown = standing[on_page(np.argsort(rows.since[standing], kind="stable"), page)]
    violations = dataflow.violations_of(rows.words[shown], engine.sealed or 0)
    return len(standing), [*zip(violations, rows.since[shown].tolist(), strict=True)]
