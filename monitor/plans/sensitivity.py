"""Which changes of an aggregate can change what becomes of an outer row."""

from dataclasses import dataclass, field

from monitor.language.model import (
    UNTRUE,
    Call,
    Constant,
    Expression,
    Operation,
    Operator,
    Variable,
    calls_custom,
    free_items,
    is_named,
)
from monitor.language.printer import operator_text
from monitor.language.rewriting import rewrite
from monitor.plans.nodes import Aggregate
from monitor.plans.terms import (
    ACCUMULATOR,
    MIRRORED,
    Terms,
    comparisons,
    parts_on,
    reads,
    variables_of,
)

_INVERSES: dict[str, Operator] = {"+": "-", "-": "+", "*": "/", "/": "*"}
_ROUNDING, _TINY = 2.0**-40, 2.0**-1000
_TESTS = (*MIRRORED, UNTRUE, "AND", "OR", "NOT", "IN", "NOT IN", "IS NULL", "IS NOT NULL")


@dataclass(frozen=True)
class Sensitivity:
    """Rows see the aggregate only through these expressions, which read nothing else.

    A change of a bound matters to the rows whose pivot lies between its old and its new value. A change of
    a view matters to all. `COUNT { ... } > 2` is a view, and in `x.a < 2 * AVG { ... }` `x.a` is the pivot.
    """

    views: Terms
    bounds: tuple[tuple[Expression, Expression], ...]  # Each from below and from above, for rounding.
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
    columns = [column for column in node.columns if not (column == handle and has_handle(node))]
    seen = (*node.conditions, *(node.read if column == handle else column for column in columns))
    keyed = {key.name for key, _ in node.on.keys if isinstance(key, Variable)}
    for pivot in (column for column in node.left.columns if not variables_of(column) <= keyed):
        solver = _Solver(node.read, pivot)
        rest = [rewrite(root, solver.take_out) for root in seen]
        if solver.bounds:
            return Sensitivity(parts_on(solver.is_own, rest + solver.views), tuple(solver.bounds), pivot)
    return Sensitivity(parts_on(lambda read: read == node.read, seen), (), None)


@dataclass
class _Solver:
    """Solves comparisons for the pivot: `abs(x.a - m) < 5` turns at `m - 5` and at `m + 5`."""

    read: Expression
    pivot: Expression
    bounds: list[tuple[Expression, Expression]] = field(default_factory=list)
    views: list[Expression] = field(default_factory=list)

    def is_own(self, read: Expression) -> bool:
        return read == self.read

    def take_out(self, part: Expression) -> Expression | None:
        """If its bounds say all about the part, it notes them, and gives what stands in for the part."""
        for side, _, limit in comparisons(part) if self.read in reads(part) else ():
            if side == self.pivot and self._is_fixed(limit):
                self.bounds.append((limit, limit))
                return Constant(None)
            if self._is_fixed(limit) and self._solve(side, limit, _size(limit)):
                return Constant(None)
        return None

    def _is_fixed(self, part: Expression) -> bool:
        return all(map(self.is_own, reads(part))) and not (calls_custom(part) or free_items(part))

    def _solve(self, side: Expression, limit: Expression, size: Expression) -> bool:
        """`size` bounds the numbers involved, and so the error of the rounded solution."""
        if side == self.pivot:
            margin = Operation("+", (Operation("*", (size, Constant(_ROUNDING))), Constant(_TINY)))
            self.bounds.append((Operation("-", (limit, margin)), Operation("+", (limit, margin))))
            return True
        if isinstance(side, Call) and side.function == "abs":
            limits = (limit, Operation("NEGATE", (limit,)))
            return all(self._solve(side.operands[0], each, size) for each in limits)
        if not isinstance(side, Operation) or (sign := operator_text(side)) not in _INVERSES:
            return False
        first, second = side.operands
        if sign == "-" and self._is_fixed(first):
            return self._solve(second, Operation("-", (first, limit)), Operation("+", (size, _size(first))))
        inner, fixed = (second, first) if sign != "/" and self._is_fixed(first) else (first, second)
        if not self._is_fixed(fixed):
            return False
        is_factor = sign in "*/"
        size = Operation(_INVERSES[sign] if is_factor else "+", (size, _size(fixed)))
        is_solved = self._solve(inner, Operation(_INVERSES[sign], (limit, fixed)), size)
        self.views += [
            Operation(each, (fixed, Constant(0))) for each in ("<", "=") if is_solved and is_factor
        ]
        return is_solved


def _size(expression: Expression) -> Expression:
    """Null if it is so large or small that a row's arithmetic may overflow. Then all rows are judged."""
    size = Call("abs", (expression,))
    is_large_enough = Operation(
        "OR", (Operation("=", (size, Constant(0))), Operation(">", (size, Constant(1e-20))))
    )
    return Operation(
        "CASE", (Operation("AND", (is_large_enough, Operation("<", (size, Constant(1e20))))), size)
    )
