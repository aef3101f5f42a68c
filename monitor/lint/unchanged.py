"""What a condition yields when a match is paired with itself, as far as its form tells."""

import operator
from collections.abc import Callable
from fractions import Fraction

from monitor.language.model import Call, Constant, Expression, Operation, rewrite
from monitor.language.printer import expression_text

_COMPARE: dict[str, Callable[[Fraction, int], bool]] = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def truth_if_unchanged(condition: Expression) -> bool | None:
    """None if that depends on the values. They are taken to be present, and of the right kind."""
    match condition:
        case Operation("SAME"):
            return True
        case Operation("NOT", (operand,)):
            truth = truth_if_unchanged(operand)
            return None if truth is None else not truth
        case Operation("AND" | "OR" as connective, operands):
            truths, decisive = set(map(truth_if_unchanged, operands)), connective == "OR"
            return decisive if decisive in truths else None if None in truths else not decisive
        case Operation(sign, operands) if sign in _COMPARE:
            difference = _number(rewrite(Operation("-", operands), _without_time))
            return None if difference is None else _COMPARE[sign](difference, 0)
    return None


def _without_time(expression: Expression) -> Expression | None:
    if isinstance(expression, Operation) and expression.operator in ("EARLIER", "LATER"):
        return expression.operands[0]
    return None


def _number(expression: Expression) -> Fraction | None:
    """Its value, if all that it reads cancels out."""
    total: dict[str, Fraction] = {}
    for text, amount in _terms(expression, 1):
        total[text] = total.get(text, Fraction()) + amount
    constant = total.pop("", Fraction())
    return None if any(total.values()) else constant


def _terms(expression: Expression, sign: int) -> list[tuple[str, Fraction]]:
    """It as a sum, each term with its factor. Numbers are multiples of the empty text."""
    match expression:
        case Constant(int() | float() as value) if not isinstance(value, bool):
            return [("", sign * Fraction(value))]
        case Operation("+" | "-" as operation, (left, right)):
            return _terms(left, sign) + _terms(right, sign if operation == "+" else -sign)
        case Call("abs", (operand,)) if (number := _number(operand)) is not None:
            return [("", sign * abs(number))]
    return [(expression_text(expression), Fraction(sign))]
