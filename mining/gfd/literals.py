"""The equalities that rules are made of, and for each the matches in which it is true."""

import json
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mining.columns import Bits, Flags, Ints, distinct, packed
from mining.model import Settings
from mining.output.rule_builder import RuleBuilder, Term
from mining.patterns.match_table import MatchTable
from monitor.language.model import Constant, Expression, Operation
from monitor.language.printer import expression_text

_NO_TERM = Term(-1)
_MOST_BITS = 8192  # Of an integer in a rule.
_SHORT_LIST_CONSTANTS = (32, 12, 6)  # For each property, by the pattern's number of edges.
_LONGEST_TEXT = 120


class Literal(NamedTuple):
    """`left` equals `right` or a constant. A term equals itself where it is present."""

    left: Term
    right: Term = _NO_TERM
    constant: str = ""  # As JSON, which orders and tells true from 1.

    @property
    def terms(self) -> tuple[Term, ...]:
        return (self.left,) if self.constant else (self.left, self.right)

    def moved(self, placement: Sequence[int]) -> "Literal":
        if self.constant:
            return self._replace(left=self.left.moved(placement))
        left, right = sorted(term.moved(placement) for term in self.terms)
        return Literal(left, right)

    def condition(self, builder: RuleBuilder) -> Expression:
        if self.left == self.right:
            return Operation("IS NOT NULL", (builder.read(self.left),))
        right = Constant(json.loads(self.constant)) if self.constant else builder.read(self.right)
        return Operation("=", (builder.read(self.left), right))

    def phrase(self, builder: RuleBuilder) -> str:
        if self.constant:
            return f"the {builder.phrase(self.left)} is {constant_phrase(self.constant)}"
        return f"the {builder.phrase(self.left)} equals the {builder.phrase(self.right)}"


class Equalities:
    """What follows from some literals by symmetry and transitivity."""

    def __init__(self, literals: Iterable[Literal]) -> None:
        self._classes: dict[Hashable, set[Hashable]] = {}
        for literal in literals:
            self.add(literal)

    def add(self, literal: Literal) -> None:
        merged = self._class_of(literal.left) | self._class_of(literal.constant or literal.right)
        self._classes |= dict.fromkeys(merged, merged)

    def __contains__(self, literal: Literal) -> bool:
        return (literal.constant or literal.right) in self._classes.get(literal.left, ())

    def is_fixed(self, term: Term) -> bool:
        return any(isinstance(member, str) for member in self._class_of(term))

    def _class_of(self, member: Hashable) -> set[Hashable]:
        return self._classes.get(member, {member})


def frequent_literals(table: MatchTable, settings: Settings) -> tuple[list[Literal], Bits]:
    """In order, each with a bit for each match."""
    found = {
        literal: packed(holds)
        for literal, holds in _all_literals(table, settings)
        if table.support(np.flatnonzero(holds)) >= settings.support
    }
    literals = sorted(found)
    bits = np.array([found[literal] for literal in literals], np.uint64)
    return literals, bits.reshape(len(literals), -(-table.count // 64))


def constant_text(value: object, short: bool) -> str | None:
    """None for a value that a rule cannot hold or, if `short`, should not."""
    if not isinstance(value, int | float | str) or (
        isinstance(value, int) and value.bit_length() > _MOST_BITS
    ):
        return None
    text = json.dumps(int(value) if isinstance(value, float) and value.is_integer() else value)
    return None if short and len(text) > _LONGEST_TEXT else text


def constant_phrase(constant: str) -> str:
    value = json.loads(constant)
    return f"'{value}'" if isinstance(value, str) else expression_text(Constant(value))


def _all_literals(table: MatchTable, settings: Settings) -> Iterator[tuple[Literal, Flags]]:
    for term in table.terms:
        for constant, code in _frequent_constants(table, term, settings):
            yield Literal(term, constant=constant), table.codes(term) == code
    for left, right in combinations(table.terms, 2):
        if table.can_equal(left, right):
            words = table.words(left)
            holds = (words == table.words(right)) & (words != 0)
            # Unlike properties that are seldom equal are so by accident.
            if settings.keep_all or left.key == right.key or _is_no_accident(words[holds], table.count):
                yield Literal(left, right), holds


def _is_no_accident(shared: Ints, count: int) -> bool:
    return 10 * len(shared) >= count and len(distinct(shared)) > 2


def _frequent_constants(table: MatchTable, term: Term, settings: Settings) -> list[tuple[str, int]]:
    column = table.column(term)
    counts = np.bincount(column.codes[distinct(table.slots[term.element])], minlength=1)
    counts[0] = 0
    matches_both_ways = table.shape.is_edge(term.element) and not table.shape.directed
    least = -(-settings.support // 2) if matches_both_ways else settings.support
    if not settings.keep_all:
        most = _SHORT_LIST_CONSTANTS[min(len(table.shape.links), len(_SHORT_LIST_CONSTANTS) - 1)]
        if len(counts) > most:
            least = max(least, int(np.partition(counts, -most - 1)[-most - 1]) + 1)
    codes = np.flatnonzero(counts >= least).tolist()
    texts = [constant_text(table.tables.value(column.words[code]), not settings.keep_all) for code in codes]
    return [(text, code) for text, code in zip(texts, codes, strict=True) if text is not None]
