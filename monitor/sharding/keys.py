"""By what a rule's operators above its searches are divided among workers.

The key is something of which each match has one value. A search whose rows carry that value sends
each row to the key's worker, and any other search sends its rows to all. So a match is put together
on one worker alone, which also has all that it is counted or compared with.
"""

from collections.abc import Callable
from dataclasses import dataclass

from monitor.language.model import Expression, Variable
from monitor.operators.catalog import operator_for
from monitor.plans.nodes import Node, Plan
from monitor.plans.terms import Terms, as_key, distinct, variables_of

Columns = tuple[int | None, ...]  # For each search, in the order of `nodes_of`, where its rows have a term.


@dataclass(frozen=True)
class Key:
    terms: Terms
    columns: tuple[tuple[int, ...], ...]  # For each search; none if its rows go to every worker.

    @property
    def can_move(self) -> bool:
        """Whether a binding goes to another worker when a value changes."""
        return not all(isinstance(term, Variable) for term in self.terms)


@dataclass(frozen=True)
class Whole:
    reason: str


def choose_key(plan: Plan) -> Key | Whole:
    """One that the most searches carry, and ids rather than values."""

    def is_carried(term: Expression) -> bool:
        names = variables_of(term)
        return bool(names) and names <= set(plan.rule.variables) and any(_carriers(columns_of(term)))

    def columns_of(term: Expression) -> Columns:
        return _columns(plan.root, {as_key(term)})

    usable, reason = _partition_keys(plan.root, is_carried)
    if not usable:
        return Whole(reason)
    found = {term: columns_of(term) for term in usable}
    best = max(usable, key=lambda term: (sum(_carriers(found[term])), isinstance(term, Variable)))
    terms = tuple(
        term
        for term in usable
        if _carriers(found[term]) == _carriers(found[best])
        and (isinstance(term, Variable) or not isinstance(best, Variable))
    )
    by_search = zip(*(found[term] for term in terms), strict=True)
    return Key(terms, tuple(tuple(c for c in columns if c is not None) for columns in by_search))


def _partition_keys(node: Node, is_carried: Callable[[Expression], bool]) -> tuple[Terms, str]:
    """Those that suit the node and all below it, and what to say if there are none."""
    below, reason = _partition_keys(node.inputs[0], is_carried) if node.inputs else ((), "")
    operator = operator_for(node)
    keys = distinct(filter(is_carried, operator.partition_keys(node, below)))
    return keys, operator.why_undivided(node, below) or reason


def _carriers(columns: Columns) -> list[bool]:
    return [column is not None for column in columns]


def _columns(node: Node, terms: set[Expression]) -> Columns:
    """The `terms` have one value in every row of `node` that leads to a match."""
    if not node.inputs:
        return (next((column for column, term in enumerate(node.columns) if term in terms), None),)
    inputs = zip(node.inputs, operator_for(node).input_keys(node, terms), strict=True)
    return tuple(column for source, keys in inputs for column in _columns(source, keys))
