"""Which parts of `REQUIRE` a violation fails, and so which of its values are to be marked."""

from dataclasses import dataclass
from typing import Any

from monitor.engine.violation import Violation, Witness
from monitor.language.model import (
    Call,
    Constant,
    Expression,
    Operation,
    Property,
    Rule,
    Subpattern,
    Variable,
    conjuncts,
    is_pair_part,
    walk,
)
from monitor.language.printer import expression_text
from monitor.reasoning.concrete.operators import apply

Side = Violation | Witness


@dataclass(frozen=True)
class Blame:
    parts: list[str]
    reads: frozenset[str]  # The texts of the values and variables in those parts.


def blame(rule: Rule, violation: Violation) -> Blame:
    parts = conjuncts(rule.require)
    failed = [part for part in parts if not _holds(part, violation)] or parts
    reads = (each for part in failed for each in walk(part))
    texts = (
        each.name if isinstance(each, Variable) else expression_text(each)
        for each in reads
        if isinstance(each, Property | Variable | Subpattern)
    )
    return Blame([*map(expression_text, failed)], frozenset(texts))


def _holds(part: Expression, violation: Violation) -> bool:
    """False too where it cannot be told, as with a function of the user's."""
    earlier = violation.witness or violation
    sides = [earlier] if is_pair_part(part) else [earlier, violation]
    try:
        return all(_value(part, side, violation) is True for side in sides)
    except KeyError:
        return False


def _value(expression: Expression, side: Side, later: Side) -> Any:
    match expression:
        case Constant(value):
            return value
        case Variable(name):
            return side.match[name]
        case Property() | Subpattern():
            return side.values[expression_text(expression)]
        case Operation("SAME", (operand,)):
            return apply("=", [_value(operand, each, later) for each in (side, later)], {})
        case Operation("EARLIER", (operand,)):
            return _value(operand, side, later)
        case Operation("LATER", (operand,)):
            return _value(operand, later, later)
        case Operation(name, operands) | Call(name, operands):
            return apply(name, [_value(operand, side, later) for operand in operands], {})
