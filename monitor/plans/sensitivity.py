"""Which changes of an aggregate can change what becomes of an outer row."""

from dataclasses import dataclass

from monitor.language.model import (
    UNTRUE,
    Call,
    Constant,
    Expression,
    Operation,
    Variable,
    calls_custom,
    is_named,
    rewrite,
    walk,
)
from monitor.plans.nodes import Aggregate
from monitor.plans.terms import (
    ACCUMULATOR,
    MIRRORED,
    Terms,
    comparisons,
    distinct,
    is_on,
    parts_on,
    variables_of,
)

_TESTS = (*MIRRORED, UNTRUE, "AND", "OR", "NOT", "IN", "NOT IN", "IS NULL", "IS NOT NULL")


@dataclass(frozen=True)
class Sensitivity:
    """Rows see the aggregate only through these expressions, which read nothing else.

    A change of a bound matters to the rows whose pivot lies between its old and its new value. A change of
    a view matters to all. `COUNT { ... } > 2` is a view, and in `x.a < 2 * AVG { ... }` `x.a` is the pivot.
    """

    views: Terms
    bounds: Terms
    pivot: Expression | None

    @property
    def is_costly(self) -> bool:
        """Whether any change of the aggregate is likely to matter to all rows."""
        return not all(isinstance(view, Operation | Call) and view.name in _TESTS for view in self.views)


def has_handle(node: Aggregate) -> bool:
    """Whether rows carry the number of their accumulator in place of its value.

    With an unnamed element among the keys, a binding can have several, and its rows must not differ.
    """
    keys = (name for key, _ in node.on.keys for name in variables_of(key))
    return Call(ACCUMULATOR, (node.read,)) in node.columns and all(map(is_named, keys))


def sensitivity_of(node: Aggregate) -> Sensitivity:
    handle = Call(ACCUMULATOR, (node.read,))
    columns = tuple(
        node.read if column == handle else column
        for column in node.columns
        if not (column == handle and has_handle(node))
    )
    seen = node.conditions + columns

    def is_own(read: Expression) -> bool:
        return read == node.read

    tests = {
        part: (pivot, bound)
        for root in seen
        for part in walk(root)
        for pivot, _, bound in comparisons(part)
        if pivot in node.left.columns and is_on(is_own, bound) and not calls_custom(bound)
    }
    keyed = {key.name for key, _ in node.on.keys if isinstance(key, Variable)}
    pivot = next((pivot for pivot, _ in tests.values() if not variables_of(pivot) <= keyed), None)
    bounds = {part: bound for part, (own, bound) in tests.items() if own == pivot}
    rest = (rewrite(root, lambda part: Constant(None) if part in bounds else None) for root in seen)
    return Sensitivity(parts_on(is_own, rest), distinct(bounds.values()), pivot)
