"""Operators and functions on numbers, by exact fractions wherever the language asks for decimals."""

import math
import operator
from decimal import Decimal
from fractions import Fraction

from tests.reference.kinds import is_number, whole

EARTH_RADIUS = 6_371_008.8
MOST_PLACES = 1100  # No double has more digits on either side of the point.
BASIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def is_short(number):
    if abs(number) >= 10**15:
        return False
    _, digits, exponent = Decimal(repr(number)).normalize().as_tuple()
    return len(digits) <= 15 and exponent >= -9


def exact(number):
    return Fraction(repr(number)) if is_short(number) else Fraction(number)


def _on_numbers(calculate):
    def calculated(*operands):
        if not all(map(is_number, operands)):
            return None
        try:
            result = calculate(*operands)
        except (OverflowError, ZeroDivisionError):
            return None
        return None if isinstance(result, float) and not math.isfinite(result) else result

    return calculated


def _in_decimals(calculate):
    def calculated(left, right):
        if float in (type(left), type(right)) and is_short(left) and is_short(right):
            return float(calculate(exact(left), exact(right)))
        return calculate(left, right)

    return calculated


def _sign(number):
    return (number > 0) - (number < 0)


def _remainder(left, right):
    rest = exact(left) - math.trunc(exact(left) / exact(right)) * exact(right)
    return float(rest) if float in (type(left), type(right)) else int(rest)


def _round(number, places=0):
    if whole(places) is None:
        return None
    unit = Fraction(10) ** -max(-MOST_PLACES, min(whole(places), MOST_PLACES))
    units = math.floor(abs(exact(number)) / unit + Fraction(1, 2))
    return type(number)(_sign(number) * units * unit)


def _distance(*degrees):
    if any(abs(angle) > limit for angle, limit in zip(degrees, (90, 180, 90, 180), strict=True)):
        return None
    lat, lon, other_lat, other_lon = map(math.radians, degrees)
    north, east = math.sin((other_lat - lat) / 2), math.sin((other_lon - lon) / 2)
    haversine = north**2 + math.cos(lat) * math.cos(other_lat) * east**2
    return 2 * EARTH_RADIUS * math.asin(math.sqrt(min(haversine, 1)))


_FUNCTIONS = {
    **BASIC,
    "%": _remainder,
    "NEGATE": operator.neg,
    "abs": abs,
    "round": _round,
    "floor": math.floor,
    "ceil": math.ceil,
    "sign": _sign,
    "sqrt": lambda number: math.sqrt(number) if number >= 0 else None,
    "distance": _distance,
}
ON_NUMBERS = {name: _on_numbers(function) for name, function in _FUNCTIONS.items()}
IN_DECIMALS = {sign: _on_numbers(_in_decimals(function)) for sign, function in BASIC.items()}
