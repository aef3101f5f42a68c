"""Arithmetic: exact on integers, in decimals where a rule asks for that, and else in doubles."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from monitor.expressions.functions.entry import INTEGER, NULL, NUMBER, Function
from monitor.language.model import DECIMAL_OPERATORS

# A number is short if it is the nearest to a decimal of so many digits, and so many of them after the point.
SHORT_DIGITS, SHORT_PLACES = 15, 9

Number = int | float

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_PAIR = {"x": NUMBER, "y": NUMBER}
_MOST_PLACES = 1075  # No double has more.


def _as_decimal(number: Number) -> Fraction | None:
    """The decimal for which a short number stands."""
    if abs(number) >= 10**SHORT_DIGITS:
        return None
    places = min(SHORT_PLACES, SHORT_DIGITS - len(str(int(abs(number)))))
    decimal = round(Fraction(number), places)
    return decimal if float(decimal) == number else None


def _exact(number: Number) -> Fraction:
    return _as_decimal(number) or Fraction(number)


def _in_decimals(calculate: Callable[[Any, Any], Any]) -> Callable[[Number, Number], Any]:
    def calculated(left: Number, right: Number) -> Any:
        one, other = _as_decimal(left), _as_decimal(right)
        if one is None or other is None or type(left) is type(right) is int:
            return calculate(left, right)
        return float(calculate(one, other))

    return calculated


def _remainder(left: Number, right: Number) -> Number:
    size = abs(_exact(left)) % abs(_exact(right))
    remainder = -size if left < 0 else size
    return int(remainder) if type(left) is type(right) is int else float(remainder)


def _round(number: Number, places: int = 0) -> Number:
    places = max(min(places, _MOST_PLACES), -int(number).bit_length() - 1)  # Beyond those, nothing changes.
    unit = Fraction(10) ** -places
    size = math.floor(abs(_exact(number)) / unit + Fraction(1, 2)) * unit
    return type(number)(-size if number < 0 else size)


ENTRIES = [
    *(Function(sign, _PAIR, NUMBER | NULL, calculate) for sign, calculate in _ARITHMETIC.items()),
    *(
        Function(DECIMAL_OPERATORS[sign], _PAIR, NUMBER | NULL, _in_decimals(calculate))
        for sign, calculate in _ARITHMETIC.items()
    ),
    Function("%", _PAIR, NUMBER | NULL, _remainder),
    Function("NEGATE", {"x": NUMBER}, NUMBER, operator.neg),
    Function("abs", {"x": NUMBER}, NUMBER, abs, "the absolute value", ("abs(-3)", "3"), is_reserved=True),
    Function(
        "round",
        {"x": NUMBER, "places": INTEGER},
        NUMBER | NULL,
        _round,
        "the nearest number with so many places; halves go away from zero",
        ("round(2.675, 2)", "2.68"),
        optional=1,
        makes_decimal=True,
    ),
    Function("floor", {"x": NUMBER}, INTEGER, math.floor, "the next integer down", ("floor(-2.5)", "-3")),
    Function(
        "ceil",
        {"x": NUMBER},
        INTEGER,
        math.ceil,
        "the next integer up",
        ("ceil(2.1)", "3"),
        spellings="ceiling",
    ),
    Function(
        "sign",
        {"x": NUMBER},
        INTEGER,
        lambda number: (number > 0) - (number < 0),
        "-1, 0 or 1",
        ("sign(-0.5)", "-1"),
        bounds=(-1, 1),
    ),
    Function(
        "sqrt",
        {"x": NUMBER},
        NUMBER | NULL,
        lambda number: math.sqrt(number) if number >= 0 else None,
        "the square root; null below zero",
        ("sqrt(6.25)", "2.5"),
        bounds=(0, None),
    ),
]
