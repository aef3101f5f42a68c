"""A stored total, or count, of a node's neighbours."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mining.columns import Floats
from mining.model import Settings
from mining.output.rule_builder import indefinite
from mining.proposal import Proposal
from mining.structure.relation import Relation
from mining.values.arithmetic import agrees, are_close, decimals, equation
from mining.values.profile import LEAST_VALUES

_MOST_FACTORS = 10
_NEARLY_ALL = 0.9


class _Term(NamedTuple):
    text: str  # Empty for a count.
    phrase: str
    values: Floats  # For each edge.


def sum_rules(relation: Relation, settings: Settings) -> Iterator[Proposal]:
    """It must hold where there are several terms. With one, a sum is only a copy."""
    several, subject = relation.degrees > 1, relation.near.subject
    totals = {each: each.numbers for each in relation.near.columns if each.is_measure and each.distinct > 2}
    if not totals or np.count_nonzero(several) < LEAST_VALUES // 2:
        return
    places = {each: decimals(stored) for each, stored in totals.items() if stored is not None}
    near, edge, far = relation.variables
    for term in _terms(relation):
        sums = np.bincount(relation.near_rows, np.nan_to_num(term.values), len(several)).astype(np.float64)
        for total, stored in list(totals.items()):
            assert stored is not None
            known, right = np.isfinite(stored), agrees(stored, sums, places[total])
            telling = known & several & (sums != 0)
            if np.count_nonzero(telling) < LEAST_VALUES // 2 or np.mean(right[telling]) < _NEARLY_ALL:
                continue
            if np.count_nonzero(known & ~right) > settings.allowed_misses(int(known.sum())):
                continue
            del totals[total]
            if term.text:
                step = relation.step(*(name if f"{name}." in term.text else "" for name in (edge, far)))
                formula = f"SUM {{ ({near}){step} RETURN {term.text} }}"
            else:
                formula = f"COUNT {{ ({near}){relation.step()} }}"
            is_exact = places[total] is not None and bool(are_close(stored, sums)[right].all())
            read = total.number_read
            yield Proposal(
                (subject.label, total.key, *relation.labels[1:]),
                "sum",
                f"{indefinite(subject.noun)}'s {total.key} is {term.phrase}",
                subject.pattern,
                f"{read} = {formula}" if is_exact else equation(read, formula, places[total]),
                [f"{read} IS NOT NULL"],
                1.0,
            )


def _terms(relation: Relation) -> Iterator[_Term]:
    _, edge, far = relation.variables
    edges = f"its {relation.edge.subject.noun}s"
    yield _Term("", f"the number of {edges}", np.ones(len(relation.near_rows)))
    sides = ((relation.edge, edge, relation.edge_rows), (relation.far, far, relation.far_rows))
    factors = [
        _Term(column.number_read_of(variable), column.key, column.numbers[rows])
        for profile, variable, rows in sides
        for column in profile.columns
        if column.is_measure and column.numbers is not None
    ][:_MOST_FACTORS]
    products = [
        _Term(f"{one.text} * {other.text}", f"{one.phrase} * {other.phrase}", one.values * other.values)
        for one, other in combinations(factors, 2)
    ]
    rebates = [each for each in factors if np.all(np.nan_to_num(np.abs(each.values - 0.5)) <= 0.5)]
    reduced = (
        _Term(
            f"{one.text} * (1 - {off.text})",
            f"{one.phrase} * (1 - {off.phrase})",
            one.values * (1 - off.values),
        )
        for one in products
        for off in rebates
    )
    for some in (factors, products, reduced):
        for term in some:
            over = f"its {relation.far.subject.noun} nodes" if f"{far}." in term.text else edges
            yield term._replace(phrase=f"the sum of {term.phrase} over {over}")
