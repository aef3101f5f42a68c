"""Arithmetic on the numbers that fit a word. Doubles are exact on integers below 2^53, and that is used."""

import math

from monitor.expressions.functions.numbers import SHORT_DIGITS, SHORT_PLACES
from monitor.expressions.kernels.registration import implements
from monitor.expressions.program import ASK_HOST, Machine
from snapshots.native.kernel import inline, kernel
from snapshots.values.words import (
    NULL,
    SMALL_LIMIT,
    ZERO,
    as_double,
    double_word,
    is_inline_number,
    is_number,
    is_small,
)

NOT_SHORT = -1

_POWERS_OF_TEN = tuple(10.0**exponent for exponent in range(23))  # All those that a double holds exactly.
_SHORT_LIMIT, _EXACT_LIMIT = 10.0**SHORT_DIGITS, 2.0**53
_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _REMAINDER = range(5)


@kernel
def power_of_ten(exponent: int) -> float:
    return _POWERS_OF_TEN[exponent]


@kernel
def decimal_of(word: int) -> tuple[float, int]:
    """A short number's digits as a whole number, and how many of them follow the point; or `NOT_SHORT`."""
    number, scale = as_double(word), 1.0
    for places in range(SHORT_PLACES + 1 if is_inline_number(word) else 0):
        if abs(number * scale) >= _SHORT_LIMIT:
            break
        digits = float(math.floor(number * scale + 0.5))
        if digits / scale == number:
            return digits, places
        scale *= 10.0
    return 0.0, NOT_SHORT


@inline
def integer_word(number: float) -> int:
    """Of a whole number."""
    return ZERO + int(number) if abs(number) < SMALL_LIMIT else ASK_HOST


@inline
def _unless_inline(word: int) -> int:
    """The result for an operand that is not a number in a word."""
    return ASK_HOST if is_number(word) else NULL


@inline
def _result(left: int, right: int, number: float) -> int:
    """Of arithmetic in doubles, which stays exact on two integers."""
    if not (is_inline_number(left) and is_inline_number(right)):
        return _unless_inline(left) if is_number(right) else NULL
    return integer_word(number) if is_small(left) and is_small(right) else double_word(number)


@implements("+", 2, is_cheap=True)
@inline
def _add(_machine: Machine, left: int, right: int) -> int:
    return _result(left, right, as_double(left) + as_double(right))


@implements("-", 2, is_cheap=True)
@inline
def _subtract(_machine: Machine, left: int, right: int) -> int:
    return _result(left, right, as_double(left) - as_double(right))


@implements("*", 2, is_cheap=True)
@inline
def _multiply(_machine: Machine, left: int, right: int) -> int:
    return _result(left, right, as_double(left) * as_double(right))


@implements("/", 2, is_cheap=True)
@inline
def _divide(_machine: Machine, left: int, right: int) -> int:
    if is_inline_number(left) and is_inline_number(right):
        return double_word(as_double(left) / as_double(right))
    return _result(left, right, 0.0)


@implements("NEGATE", 1, is_cheap=True)
@inline
def _negate(_machine: Machine, word: int, _same: int) -> int:
    return _result(word, word, -as_double(word))


@implements("abs", 1, is_cheap=True)
@inline
def _absolute(_machine: Machine, word: int, _same: int) -> int:
    return _result(word, word, abs(as_double(word)))


@kernel
def _in_decimals(operation: int, left: int, right: int) -> int:
    """NULL unless both are short. One division of two exact whole numbers gives the nearest double."""
    one, one_places = decimal_of(left)
    other, other_places = decimal_of(right)
    if one_places == NOT_SHORT or other_places == NOT_SHORT:
        return NULL
    if operation == _MULTIPLY:
        above, below = one * other, power_of_ten(one_places + other_places)
    else:
        places = max(one_places, other_places)
        one, other = one * power_of_ten(places - one_places), other * power_of_ten(places - other_places)
        if max(abs(one), abs(other)) >= _EXACT_LIMIT or other == 0:
            return NULL if other == 0 else ASK_HOST
        above, below = one + other if operation == _ADD else one - other, power_of_ten(places)
        if operation == _DIVIDE:
            above, below = one, other
        elif operation == _REMAINDER:
            above = math.copysign(float(int(abs(one)) % int(abs(other))), one)
    return double_word(above / below + 0.0) if abs(above) < _EXACT_LIMIT else ASK_HOST


@inline
def _decimal_or(operation: int, left: int, right: int, in_doubles: int) -> int:
    exact = NULL if is_small(left) and is_small(right) else _in_decimals(operation, left, right)
    return in_doubles if exact == NULL else exact


@implements("DECIMAL +", 2, is_cheap=True)
@kernel
def _add_decimals(machine: Machine, left: int, right: int) -> int:
    return _decimal_or(_ADD, left, right, _add(machine, left, right))


@implements("DECIMAL -", 2, is_cheap=True)
@kernel
def _subtract_decimals(machine: Machine, left: int, right: int) -> int:
    return _decimal_or(_SUBTRACT, left, right, _subtract(machine, left, right))


@implements("DECIMAL *", 2, is_cheap=True)
@kernel
def _multiply_decimals(machine: Machine, left: int, right: int) -> int:
    return _decimal_or(_MULTIPLY, left, right, _multiply(machine, left, right))


@implements("DECIMAL /", 2, is_cheap=True)
@kernel
def _divide_decimals(machine: Machine, left: int, right: int) -> int:
    return _decimal_or(_DIVIDE, left, right, _divide(machine, left, right))


@implements("%", 2, is_cheap=True)
@kernel
def _remainder(_machine: Machine, left: int, right: int) -> int:
    if is_small(left) and is_small(right) and right != ZERO:
        size = abs(left - ZERO) % abs(right - ZERO)
        return ZERO + (-size if left < ZERO else size)
    return _decimal_or(_REMAINDER, left, right, ASK_HOST)


@implements("round", 2, is_cheap=True)
@kernel
def _round_to(_machine: Machine, word: int, wanted: int) -> int:
    if not (is_inline_number(word) and ZERO <= wanted <= ZERO + SHORT_PLACES):
        return ASK_HOST
    digits, places = decimal_of(word)
    scale = power_of_ten(wanted - ZERO)
    if is_small(word) or 0 <= places <= wanted - ZERO:
        return word
    if places == NOT_SHORT:
        # The product is off by less than the margin, so away from a half it rounds as the exact one does.
        scaled = abs(as_double(word)) * scale
        if scaled >= 2.0**40 or abs(scaled % 1.0 - 0.5) < 2.0**-10:
            return ASK_HOST
        size = math.floor(scaled + 0.5)
    else:
        unit = int(power_of_ten(places - (wanted - ZERO)))
        size = (int(abs(digits)) + unit // 2) // unit
    return double_word((size if as_double(word) > 0 else -size) / scale)


@implements("round", 1, is_cheap=True)
@inline
def _round(machine: Machine, word: int, _same: int) -> int:
    return _round_to(machine, word, ZERO)


@inline
def is_moderate(word: int) -> bool:
    """Whether it is a number whose whole part is a small integer."""
    return is_inline_number(word) and abs(as_double(word)) < SMALL_LIMIT - 1


@implements("floor", 1, is_cheap=True)
@kernel
def _floor(_machine: Machine, word: int, _same: int) -> int:
    return ZERO + math.floor(as_double(word)) if is_moderate(word) else _unless_inline(word)


@implements("ceil", 1, is_cheap=True)
@kernel
def _ceiling(_machine: Machine, word: int, _same: int) -> int:
    return ZERO + math.ceil(as_double(word)) if is_moderate(word) else _unless_inline(word)


@implements("sign", 1, is_cheap=True)
@kernel
def _sign(_machine: Machine, word: int, _same: int) -> int:
    number = as_double(word)
    return ZERO + int(number > 0) - int(number < 0) if is_inline_number(word) else _unless_inline(word)


@implements("sqrt", 1, is_cheap=True)
@kernel
def _square_root(_machine: Machine, word: int, _same: int) -> int:
    return double_word(math.sqrt(as_double(word))) if is_inline_number(word) else _unless_inline(word)
