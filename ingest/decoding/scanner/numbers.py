"""JSON numbers: integers exactly, and doubles correctly rounded."""

import math
from typing import Any

from llvmlite import ir

from ingest.decoding.scanner.tokens import LOWER_CASE, MINUS, PLUS, POINT, REFUSED, ZERO, Token, is_digit
from snapshots.events import fields
from snapshots.native.intrinsics import float_bits, machine_code
from snapshots.native.kernel import kernel
from snapshots.native.layout import Vector, u8
from snapshots.native.lowering import BYTE_POINTER, item_address, numba_type

_E = ord("e")
_LONGEST_NUMBER = 400
_OVERFLOW = -1
_TENTH_OF_LARGEST, _LAST_OF_LARGEST = divmod(2**63 - 1, 10)
_EXPONENT_DIGITS = 5
_LARGEST_EXPONENT = 9999  # With the longest fraction added, it still fits those digits.

# Integers up to 2^53 and these powers of ten are exact as doubles, so one product or quotient of
# them is correctly rounded (Clinger, 1990).
_LARGEST_EXACT = 2**53
_EXACT_POWERS = tuple(float(10**exponent) for exponent in range(23))


def _call_strtod(context: Any, builder: Any, text: Any, start: Any) -> Any:
    signature = ir.FunctionType(ir.DoubleType(), [BYTE_POINTER, BYTE_POINTER])
    strtod = builder.module.globals.get("strtod") or ir.Function(builder.module, signature, "strtod")
    address = item_address(context, builder, numba_type(Vector[u8]), text, start)
    return builder.call(strtod, [address, BYTE_POINTER(None)])


@machine_code(_call_strtod)
def _strtod(text: Vector[u8], start: int) -> float:
    """The double nearest to the decimal that runs from `start` to a zero byte."""
    return float(text.array()[start:].tobytes().partition(b"\0")[0])


@kernel
def scan_number(text: Vector[u8], at: int, token: Token) -> int:
    """A `BIG_INTEGER` has only its digits as written. A double beyond the finite ones is `NULL`."""
    token.start = at
    is_negative = text[at] == MINUS
    first = at + is_negative
    digits, at = _scan_digits(text, first, 0)
    if at == first or at - first > _LONGEST_NUMBER or (text[first] == ZERO and at - first > 1):
        return REFUSED
    if text[at] == POINT or text[at] | LOWER_CASE == _E:
        return _scan_double(text, at, digits, token)
    token.role = fields.BIG_INTEGER if digits == _OVERFLOW else fields.INTEGER
    token.number, token.stop = -digits if is_negative else digits, at
    if digits == 0:
        token.start = first  # The text of -0 is "0".
    return at


@kernel
def _scan_digits(text: Vector[u8], at: int, digits: int) -> tuple[int, int]:
    """`digits` continued by those at `at`, and where they end."""
    while is_digit(text[at]):
        digit = text[at] - ZERO
        fits = 0 <= digits < _TENTH_OF_LARGEST or (digits == _TENTH_OF_LARGEST and digit <= _LAST_OF_LARGEST)
        digits = digits * 10 + digit if fits else _OVERFLOW
        at += 1
    return digits, at


@kernel
def _scan_double(text: Vector[u8], at: int, digits: int, token: Token) -> int:
    """The fraction and exponent after the whole part, `digits`."""
    exponent = 0
    if text[at] == POINT:
        first = at + 1
        digits, at = _scan_digits(text, first, digits)
        if at == first or at - first > _LONGEST_NUMBER:
            return REFUSED
        exponent = first - at
    digits_stop = at
    if text[at] | LOWER_CASE == _E:
        sign = text[at + 1]
        first = at + 2 if sign in (PLUS, MINUS) else at + 1
        written, at = _scan_digits(text, first, 0)
        if at == first or not 0 <= written <= _LARGEST_EXPONENT:
            return REFUSED
        exponent += -written if sign == MINUS else written

    if not (0 <= digits <= _LARGEST_EXACT and abs(exponent) < len(_EXACT_POWERS)):
        size = _nearest_double(text, token.start, digits_stop, exponent)
    elif exponent < 0:
        size = digits / _EXACT_POWERS[-exponent]
    else:
        size = digits * _EXACT_POWERS[exponent]
    token.stop = at
    if size == math.inf:
        token.role, token.number = fields.NULL, 0
    else:
        token.role, token.number = fields.FLOAT, float_bits(-size if text[token.start] == MINUS else size)
    return at


@kernel
def _nearest_double(text: Vector[u8], start: int, stop: int, exponent: int) -> float:
    """The digits in this range, times 10^exponent. libc gets no point, whose spelling the locale decides."""
    scratch = len(text)
    for position in range(start, stop):
        if is_digit(text[position]):
            text.append(text[position])
    text.append(_E)
    text.append(MINUS if exponent < 0 else PLUS)
    exponent = abs(exponent)
    text.resize(len(text) + _EXPONENT_DIGITS + 1)
    for place in range(_EXPONENT_DIGITS):
        text[len(text) - 2 - place] = ZERO + exponent % 10
        exponent //= 10
    nearest = _strtod(text, scratch)
    text.allot(scratch)
    return nearest
