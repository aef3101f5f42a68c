"""Taking expressions apart, and the few operators that only plans use."""

from collections.abc import Callable, Iterable, Iterator

from monitor.language.model import (
    KEY,
    NOW,
    UNTRUE,
    Call,
    Constant,
    Expression,
    History,
    Operation,
    Subpattern,
    Variable,
    calls_custom,
    free_items,
    is_clock_test,
    is_named,
    is_read,
    variables_in,
)
from monitor.language.printer import expression_text
from monitor.language.rewriting import rename_variables
from monitor.plans.guards import first_guarded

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
    """Conditions that are all true just when this one is not. They may be tried in any order."""
    match condition:
        case Operation("OR", choices) if not any(map(calls_custom, choices[1:])):
            return tuple(part for choice in choices for part in failures(choice))
    return (untrue(condition),)


def all_of(conditions: Terms) -> Expression:
    return conditions[0] if len(conditions) == 1 else Operation("AND", conditions)


def distinct(terms: Iterable[Expression]) -> Terms:
    return tuple(dict.fromkeys(terms))


def reads(expression: Expression) -> Iterator[Expression]:
    """What it reads of the graph. A part in `EARLIER` or `LATER` counts as one read."""
    is_timed = isinstance(expression, Operation) and expression.operator in ("EARLIER", "LATER")
    if is_timed or is_read(expression) or expression == NOW:
        yield expression
    elif isinstance(expression, Operation | Call):
        for operand in expression.operands:
            yield from reads(operand)


def is_computed(read: Expression) -> bool:
    """Whether an operator works it out, where a search only looks it up."""
    return isinstance(read, Subpattern | History) or is_clock_test(read)


def variables_of(expression: Expression) -> set[str]:
    return set(variables_in(expression))


def within(names: Iterable[str]) -> Belongs:
    known = set(names)
    return lambda read: variables_of(read) <= known


def is_on(side: Belongs, expression: Expression) -> bool:
    """Whether it reads something, all of it from that side, and no item of a list around it."""
    found = list(reads(expression))
    return bool(found) and all(map(side, found)) and not free_items(expression)


def parts_on(side: Belongs, expressions: Iterable[Expression], is_guarded: bool = False) -> Terms:
    """The largest parts that one side can work out alone. A user's function stays behind its guard."""
    found: list[Expression] = []
    for expression in expressions:
        if is_on(side, expression) and (is_read(expression) or not (is_guarded and calls_custom(expression))):
            found.append(expression)
        elif isinstance(expression, Operation | Call) and any(map(side, reads(expression))):
            first = first_guarded(expression)
            found += parts_on(side, expression.operands[:first], is_guarded)
            found += parts_on(side, expression.operands[first:], True)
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


def conditions_text(conditions: Iterable[Expression]) -> str:
    def text(part: Expression) -> str:
        part = rename_variables(part, {name: "_" for name in variables_in(part) if not is_named(name)})
        if isinstance(part, Call) and part.function == UNTRUE:
            return f"{expression_text(part.operands[0])} is not true"
        return expression_text(part)

    return " AND ".join(map(text, conditions))
