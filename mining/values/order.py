"""Two values of which one is never the greater: of one element, or across an edge."""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from mining.columns import Floats, Ints
from mining.model import Settings
from mining.output.rule_builder import indefinite
from mining.proposal import Proposal
from mining.significance import CONVINCING, evidence
from mining.values import names
from mining.values.profile import LEAST_VALUES, Column, Profile

_MOST_EQUAL = 0.95  # Beyond it they are copies, which is another rule.
_MOST_CHANCE = 0.8  # Of numbers. If one is mostly the smaller anyway, they may not even share a unit.
_MOST_COLUMNS, _MOST_ROWS = 24, 50_000


class Operand(NamedTuple):
    """A column, as a variable of a pattern reads it."""

    column: Column
    variable: str
    noun: str  # Empty if the pattern has no other element.
    rows: Ints

    @property
    def values(self) -> Floats:
        found = self.column.numbers if self.column.times is None else self.column.times
        assert found is not None
        return found[self.rows[:: len(self.rows) // _MOST_ROWS + 1]]

    @property
    def read(self) -> str:
        column = self.column
        return (column.number_read_of if column.times is None else column.time_read_of)(self.variable)


def operands(profile: Profile, variable: str, noun: str, rows: Ints) -> list[Operand]:
    columns = [each for each in profile.distinct_columns if each.times is not None or each.is_measure]
    return [Operand(column, variable, noun, rows) for column in columns[:_MOST_COLUMNS]]


def order_rules(profile: Profile, settings: Settings) -> Iterator[Proposal]:
    subject = profile.subject
    own = operands(profile, subject.variable, "", np.arange(len(profile.slots)))
    for low, high in ordered_pairs(own, settings):
        sentence = f"{indefinite(subject.noun)}'s {high.column.key} {relation(low)} its {low.column.key}"
        yield order_rule(low, high, [subject.label], sentence, subject.pattern)


def ordered_pairs(found: Sequence[Operand], settings: Settings) -> list[tuple[Operand, Operand]]:
    """Without those that follow from two others."""
    holding = {
        (one, other)
        for one, other in permutations(range(len(found)), 2)
        if _is_ordered(found[one], found[other], settings)
    }
    return [
        (found[one], found[other])
        for one, other in sorted(holding)
        if not any(
            {(one, between), (between, other)} <= holding
            and not _is_bookkeeping(found[between])
            and np.isfinite(found[between].values[np.isfinite(found[other].values + found[one].values)]).all()
            for between in range(len(found))
        )
    ]


def relation(low: Operand) -> str:
    return "is at least" if low.column.times is None else "is not before"


def order_rule(low: Operand, high: Operand, labels: Sequence[str], sentence: str, match: str) -> Proposal:
    interest = 0.5 if low.column.times is None else 0.9
    if names.says(high.column.key, names.BOOKKEEPING):
        interest = 0.55 if _is_bookkeeping(low) else 0.3
    elif _is_bookkeeping(low):
        interest = 0.6
    # A value that is no time or number is the business of its own rule.
    where = [f"{each.read} IS NOT NULL" for each in (low, high)]
    about = [*labels, low.column.key, high.column.key, *(each.variable for each in (low, high) if each.noun)]
    return Proposal(about, "order", sentence, match, f"{high.read} >= {low.read}", where, interest)


def _is_bookkeeping(operand: Operand) -> bool:
    return names.says(operand.column.key, names.BOOKKEEPING)


def _is_ordered(low: Operand, high: Operand, settings: Settings) -> bool:
    is_time = low.column.times is not None
    if is_time != (high.column.times is not None):
        return False
    if not is_time and low.variable != high.variable and low.column.key != high.column.key:
        return False
    one, other = low.values, high.values
    both = np.isfinite(one) & np.isfinite(other)
    one, other = one[both], other[both]
    misses = int(np.count_nonzero(one > other))
    if len(one) < LEAST_VALUES or misses > settings.allowed_misses(len(one)):
        return False
    if np.mean(one == other) > _MOST_EQUAL:
        return False
    chance = float(np.searchsorted(np.sort(one), other, "right").mean()) / len(one)
    return (is_time or chance <= _MOST_CHANCE) and evidence(len(one), misses, chance) >= CONVINCING
