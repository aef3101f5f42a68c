"""A shape's matches as a table of values."""

import numpy as np

from mining.columns import Ints, contained, count_distinct
from mining.output.rule_builder import Term
from mining.patterns.shapes import Shape
from mining.patterns.tables import GraphTables, PropertyColumn


class MatchTable:
    def __init__(self, tables: GraphTables, shape: Shape, slots: Ints) -> None:
        self.tables, self.shape, self.slots = tables, shape, slots
        self.count: int = slots.shape[1]
        self.terms = [
            Term(element, key)
            for element in shape.elements
            for key in tables.keys(shape.is_edge(element), shape.label(element))
        ]
        self._codes: dict[Term, Ints] = {}

    def column(self, term: Term) -> PropertyColumn:
        return self.tables.column(self.shape.is_edge(term.element), term.key)

    def codes(self, term: Term) -> Ints:
        """For each match a small number that equal values share, and 0 for absence."""
        if term not in self._codes:
            slots = self.slots[term.element]
            self._codes[term] = self.column(term).codes[slots] if term.key else slots
        return self._codes[term]

    def words(self, term: Term) -> Ints:
        """Unlike codes, these compare between properties."""
        return self.column(term).words[self.codes(term)]

    def domain(self, term: Term) -> Ints:
        return self.tables.domain(self.shape.is_edge(term.element), self.shape.label(term.element), term.key)

    def can_equal(self, one: Term, other: Term) -> bool:
        smaller, larger = sorted((self.domain(one), self.domain(other)), key=len)
        return bool(np.any(contained(smaller, larger)))

    def support(self, rows: Ints) -> int:
        """The minimum image support of these matches: the fewest distinct nodes that any variable binds."""
        return min(count_distinct(self.slots[node][rows]) for node in self.shape.nodes)
