"""How many matches of a rule's pattern it judges, and how many its `WHERE` passes over without an answer."""

from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass

import numpy as np

from monitor.audit.expectations import is_plain
from monitor.audit.sampling import Sampler
from monitor.language.model import (
    ORDERINGS,
    Constant,
    Expression,
    Mode,
    Operation,
    Rule,
    conjuncts,
    inline_conditions,
)
from monitor.plans.nodes import Search
from monitor.plans.pattern_graphs import names_of, pieces_of
from monitor.plans.terms import variables_of
from snapshots.values.words import NULL, TRUE


@dataclass(frozen=True)
class Bindings:
    """In the graph at one time. A match whose `WHERE` is false counts as judged."""

    judged: int
    null: int  # Passed over, since a value is absent.
    wrong_type: int  # Passed over, since a value is of the wrong kind or cannot be read.
    is_estimate: bool


def count_bindings(rule: Rule, misfits: Sequence[Expression], sample: Sampler) -> Bindings | None:
    """`misfits` are true of a match with a value of the wrong type. None if counting is too costly."""
    if rule.pattern.walks:
        return None
    pieces, premises = pieces_of(rule.pattern), (*inline_conditions(rule.pattern), *conjuncts(rule.where))
    total = judged = without_null = 1.0
    is_estimate = len(pieces) > 1
    for piece in pieces:
        names = names_of(piece)
        where = Operation("AND", (*_tests_on(names, premises), Constant(True), Constant(True)))
        wrong = Operation(
            "OR",
            (*(each for each in misfits if variables_of(each) <= names), Constant(False), Constant(False)),
        )
        different = frozenset() if rule.mode is Mode.REPEATABLE else names
        if (found := sample(Search(piece, different, rule.mode is Mode.INDUCED, (), (where, wrong)))) is None:
            return None
        is_wrong = (found.rows[:, 1] == TRUE) & (found.rows[:, 0] != TRUE)
        is_null = (found.rows[:, 0] == NULL) & ~is_wrong
        total *= len(found.rows) * found.scale
        without_null *= np.count_nonzero(~is_null) * found.scale
        judged *= np.count_nonzero(~is_null & ~is_wrong) * found.scale
        is_estimate |= found.scale > 1
    return Bindings(round(judged), round(total - without_null), round(without_null - judged), is_estimate)


def _tests_on(names: Set[str], premises: Sequence[Expression]) -> Iterator[Expression]:
    """What one piece of the pattern can tell. A comparison with anything else is null if its own side is."""

    def is_local(part: Expression) -> bool:
        return is_plain(part) and variables_of(part) <= names

    for part in premises:
        if is_local(part):
            yield part
        elif isinstance(part, Operation) and part.operator in (*ORDERINGS, "=", "<>", "SAME"):
            yield from (Operation("=", (each, each)) for each in part.operands if is_local(each))
