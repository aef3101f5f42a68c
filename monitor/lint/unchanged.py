"""What a condition yields when a match is paired with itself, as far as its form tells."""

from dataclasses import replace
from fractions import Fraction

from monitor.expressions.evaluator import evaluate
from monitor.language.model import Call, Constant, Expression, Operation
from monitor.language.printer import expression_text, operator_text
from monitor.language.rewriting import rewrite


def truth_if_unchanged(condition: Expression) -> bool | None:
    """None if that depends on the values. They are taken to be present, and of the right kind."""
    truth: bool | None = evaluate(rewrite(condition, _cancelled), read=lambda _: None)
    return truth


def _cancelled(part: Expression) -> Expression | None:
    """A comparison of constants if all that a comparison reads cancels out, and null for what is unknown."""
    match part:
        case Operation("AND" | "OR" | "NOT"):
            return None
        case Operation("SAME"):
            return Constant(True)
        case Operation("=" | "<>" | "<" | "<=" | ">" | ">=" as sign, operands):
            if (difference := _number(rewrite(Operation("-", operands), _without_time))) is not None:
                return Operation(sign, (Constant((difference > 0) - (difference < 0)), Constant(0)))
    return Constant(None)


def _without_time(expression: Expression) -> Expression | None:
    if isinstance(expression, Operation) and expression.operator in ("EARLIER", "LATER"):
        return expression.operands[0]
    return None


def _without_alias(expression: Expression) -> Expression | None:
    return rewrite(replace(expression, alias=None), _without_alias) if expression.alias else None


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
        case Operation(_, (left, right)) if operator_text(expression) in ("+", "-"):
            return _terms(left, sign) + _terms(right, sign if operator_text(expression) == "+" else -sign)
        case Call("abs", (operand,)) if (number := _number(operand)) is not None:
            return [("", sign * abs(number))]
    return [(expression_text(rewrite(expression, _without_alias)), Fraction(sign))]
