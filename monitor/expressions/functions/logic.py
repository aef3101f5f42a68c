"""Comparisons, connectives, and choices among values."""

import operator
from collections.abc import Callable
from typing import Any

from monitor.expressions.functions.entry import BOOLEAN, ELEMENT, NULL, NUMBER, STRING, VALUE, Function
from monitor.expressions.values import are_equal, have_order

_ANYTHING = VALUE | ELEMENT
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def _ordering(compare: Callable[[Any, Any], bool]) -> Callable[[Any, Any], bool | None]:
    return lambda left, right: compare(left, right) if have_order(left, right) else None


def _connective(decisive: bool) -> Callable[..., bool | None]:
    def connect(*operands: Any) -> bool | None:
        if any(operand is decisive for operand in operands):
            return decisive
        return not decisive if all(type(operand) is bool for operand in operands) else None

    return connect


def _extreme(choose: Callable[..., Any]) -> Callable[..., Any]:
    def extreme(*operands: Any) -> Any:
        present = [operand for operand in operands if operand is not None]
        return choose(present) if present and have_order(*present) else None

    return extreme


ENTRIES = [
    Function("=", {"x": _ANYTHING, "y": _ANYTHING}, BOOLEAN, are_equal),
    Function("<>", {"x": _ANYTHING, "y": _ANYTHING}, BOOLEAN, lambda left, right: not are_equal(left, right)),
    *(
        Function(sign, {"x": NUMBER | STRING, "y": NUMBER | STRING}, BOOLEAN | NULL, _ordering(compare))
        for sign, compare in _ORDERINGS.items()
    ),
    Function("AND", {"p": VALUE | NULL}, BOOLEAN | NULL, _connective(False), is_variadic=True),
    Function("OR", {"p": VALUE | NULL}, BOOLEAN | NULL, _connective(True), is_variadic=True),
    Function("NOT", {"p": BOOLEAN}, BOOLEAN, operator.not_),
    Function("IS NULL", {"x": VALUE | NULL}, BOOLEAN, lambda value: value is None),
    Function("IS NOT NULL", {"x": VALUE | NULL}, BOOLEAN, lambda value: value is not None),
    Function(
        "coalesce",
        {"x": VALUE | NULL},
        VALUE | NULL,
        lambda *operands: next((operand for operand in operands if operand is not None), None),
        "the first that is not null",
        ("coalesce(null, 0, 1)", "0"),
        is_variadic=True,
        spellings="ifnull nvl",
    ),
    Function(
        "least",
        {"x": VALUE | NULL},
        NUMBER | STRING | NULL,
        _extreme(min),
        "the least of numbers or of strings, leaving nulls out",
        ("least(3, null, 2.5)", "2.5"),
        is_variadic=True,
    ),
    Function(
        "greatest",
        {"x": VALUE | NULL},
        NUMBER | STRING | NULL,
        _extreme(max),
        "the greatest, likewise",
        ('greatest("ab", "b")', '"b"'),
        is_variadic=True,
    ),
]
