"""Taking expressions apart, and the few operators that only plans use."""

from collections.abc import Callable, Iterable, Iterator

from monitor.language.model import (
    Call,
    Constant,
    Expression,
    Operation,
    Pattern,
    Property,
    Subpattern,
    Variable,
)
from monitor.language.printer import expression_text

# No rule can call these, since a function's name has no space.
KEY = "as key"  # The one word that all equal values share: 1 for 1.0.
UNTRUE = "is not true"
# Handles, by which a count or a witness is looked up when a violation is reported.
ACCUMULATOR, WITNESS = "accumulator of", "witness of"

Terms = tuple[Expression, ...]
Belongs = Callable[[Expression], bool]  # Whether a read is on one side of a join or a pair.

MIRRORED = {"=": "=", "<>": "<>", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


def as_key(expression: Expression) -> Expression:
    return expression if isinstance(expression, Variable) else Call(KEY, (expression,))


def untrue(expression: Expression) -> Expression:
    return Call(UNTRUE, (expression,))


def failures(condition: Expression) -> Terms:
    """Conditions that are all true just when this one is not."""
    if isinstance(condition, Operation) and condition.operator == "OR":
        return tuple(part for operand in condition.operands for part in failures(operand))
    return (untrue(condition),)


def all_of(conditions: Terms) -> Expression:
    return conditions[0] if len(conditions) == 1 else Operation("AND", conditions)


def distinct(terms: Iterable[Expression]) -> Terms:
    return tuple(dict.fromkeys(terms))


def reads(expression: Expression) -> Iterator[Expression]:
    """Its variables, properties, subpatterns, and `EARLIER` and `LATER` parts."""
    match expression:
        case Variable() | Property() | Subpattern() | Operation(operator="EARLIER" | "LATER"):
            yield expression
        case Operation(operands=operands) | Call(operands=operands):
            for operand in operands:
                yield from reads(operand)


def variables_of(expression: Expression) -> set[str]:
    """Those that it reads outside subpatterns."""
    return {
        read.name if isinstance(read, Variable) else read.variable
        for read in reads(expression)
        if isinstance(read, Variable | Property)
    }


def within(names: Iterable[str]) -> Belongs:
    known = set(names)
    return lambda read: variables_of(read) <= known


def is_on(side: Belongs, expression: Expression) -> bool:
    """Whether it reads something, and all of it from that side."""
    found = list(reads(expression))
    return bool(found) and all(map(side, found))


def parts_on(side: Belongs, expressions: Iterable[Expression]) -> Terms:
    """The largest parts that one side can work out alone."""
    found: list[Expression] = []
    for expression in expressions:
        if is_on(side, expression):
            found.append(expression)
        elif isinstance(expression, Operation | Call) and any(map(side, reads(expression))):
            found += parts_on(side, expression.operands)
    return distinct(found)


def comparisons(expression: Expression) -> Iterator[tuple[Expression, str, Expression]]:
    """A comparison read forwards and backwards; nothing for any other expression."""
    if isinstance(expression, Operation) and expression.operator in MIRRORED:
        left, right = expression.operands
        yield left, expression.operator, right
        yield right, MIRRORED[expression.operator], left


def number_in(expression: Expression) -> float | None:
    """The value of a numeric constant that a double holds exactly."""
    if isinstance(expression, Constant) and isinstance(expression.value, int | float):
        return (
            float(expression.value) if expression.kind is not bool and abs(expression.value) < 2**52 else None
        )
    return None


def inline_conditions(pattern: Pattern) -> Terms:
    """What the `{key: value}` maps of a pattern demand."""
    return tuple(
        Operation("=", (Property(element.name, key), value))
        for element in pattern.elements
        for key, value in element.properties
    )


def conditions_text(conditions: Iterable[Expression]) -> str:
    def text(part: Expression) -> str:
        if isinstance(part, Call) and part.function == UNTRUE:
            return f"{expression_text(part.operands[0])} is not true"
        return expression_text(part)

    return " AND ".join(map(text, conditions))
