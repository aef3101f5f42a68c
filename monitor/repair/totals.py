"""Sets a stored total to the aggregate that it must equal. The engine supplies the aggregate's value."""

from typing import NamedTuple

from monitor.engine.violation import Violation
from monitor.expressions.values import Element
from monitor.language.model import Constant, Expression, Operation, Property, Subpattern, walk
from monitor.language.printer import expression_text
from monitor.language.rewriting import rewrite
from monitor.reasoning.concrete.evaluation import Evaluator, Match
from monitor.reasoning.fragment import time_construct
from monitor.repair.draft import Cause, Draft
from monitor.repair.model import CannotFixError, Cell
from monitor.repair.plain import is_null_test


class Total(NamedTuple):
    demand: Expression
    stored: Property
    formula: Expression

    def fix(
        self, violation: Violation, match: Match, cause: Cause, draft: Draft, evaluator: Evaluator
    ) -> None:
        def shown(part: Expression) -> Expression | None:
            return Constant(violation.values[expression_text(part)]) if isinstance(part, Subpattern) else None

        if evaluator.holds([rewrite(self.demand, shown)], match):
            return
        cell, value = Cell.of(self.stored, match), evaluator.value(rewrite(self.formula, shown), match)
        if value is None or isinstance(value, Element):
            raise CannotFixError(f"{expression_text(self.formula)} gives no value for `{cell.key}`")
        if draft.may_read_invented(self.formula):
            raise CannotFixError(f"`{cell.key}` could be calculated from a value that is made up")
        draft.derive(cell, value, violation.id, cause, f"{expression_text(self.demand)} is required")


def total_of(demand: Expression) -> Total | None:
    """For `i.total = SUM { ... } + i.tax` and its like, alone or beside tests for null."""
    choices = demand.operands if isinstance(demand, Operation) and demand.operator == "OR" else (demand,)
    # A patch is itself a part of the element's past, so it would move a value that is taken from there.
    if any(map(time_construct, walk(demand))):
        return None
    match [choice for choice in choices if not is_null_test(choice)]:
        case [Operation("=", (Property() as stored, formula) | (formula, Property() as stored))]:
            parts = list(walk(formula))
            if stored not in parts and any(isinstance(p, Subpattern) and p.kind != "EXISTS" for p in parts):
                return Total(demand, stored, formula)
    return None
