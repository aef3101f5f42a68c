"""`OR`, `AND`, `CASE`, `coalesce` and loops call no function of the user's that their result does not need.

A plan moves parts of an expression to where their variables are known, so it must know which may not move.
"""

from monitor.expressions.sugar import desugared
from monitor.language.model import (
    LOOPS,
    PAIR_OPERATORS,
    UNTRUE,
    Call,
    Constant,
    Expression,
    Operation,
    is_pair_part,
    walk,
)

_NEVER = Constant(False)


def first_guarded(expression: Operation | Call) -> int:
    """The position from which on its operands may go unevaluated."""
    if isinstance(expression, Call):
        return (
            1 if expression.function == "coalesce" and not expression.is_custom else len(expression.operands)
        )
    if expression.operator in ("AND", "OR", "CASE"):
        return 1
    return 2 if expression.operator in ("CASE OF", *LOOPS) else len(expression.operands)


def needs(expression: Expression, part: Expression) -> Expression:
    """A condition on one match that is true only if evaluating the expression evaluates the part."""
    if expression == part:
        return Constant(True)
    expression = desugared(expression) or expression
    if not isinstance(expression, Operation | Call) or part not in walk(expression):
        return _NEVER
    ways = []
    for position, operand in enumerate(expression.operands):
        is_guarded = position >= first_guarded(expression)
        # A guard that reads one match of a pair says nothing of the other.
        if not (is_guarded and (expression.name in LOOPS or is_pair_part(expression))):
            guards = (
                _guards(expression, position) if is_guarded and expression.name not in PAIR_OPERATORS else ()
            )
            ways.append(Operation("AND", (*guards, needs(operand, part))))
    return Operation("OR", tuple(ways))


def _guards(expression: Operation | Call, position: int) -> tuple[Expression, ...]:
    """What is true just when that operand is evaluated."""
    before = expression.operands[:position]
    match expression.name:
        case "coalesce":
            return tuple(Operation("IS NULL", (operand,)) for operand in before)
        case "AND":
            return tuple(Call(UNTRUE, (Operation("NOT", (operand,)),)) for operand in before)
        case "CASE" if position % 2:
            return (*(Call(UNTRUE, (test,)) for test in before[:-1:2]), before[-1])
    return tuple(Call(UNTRUE, (test,)) for test in (before[::2] if expression.name == "CASE" else before))
