"""Numbers and booleans from text. Each function raises `EventError` with what it expected."""

import math
import re
from collections.abc import Callable

from ingest.decoding.errors import EventError
from ingest.decoding.values import MAX_DIGITS

_INTEGER = re.compile(rf"([+-]?[0-9]{{1,{MAX_DIGITS}}})(?:[.,]0{{1,2}})?")
_DECIMAL = re.compile(r"[+-]?(?:[0-9]++(?:[.,][0-9]*+)?|[.,][0-9]++)(?:[eE][+-]?[0-9]++)?")
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity)", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
# Codes such as 007, +43 and 12E3 are not numbers.
_PLAINLY_A_NUMBER = re.compile(
    rf"-?(?:(?:0|[1-9][0-9]{{0,{MAX_DIGITS - 1}}}+)(?:[eE][+-][0-9]++)?"
    r"|(?:0|[1-9][0-9]*+)?\.[0-9]++(?:[eE][+-]?[0-9]++)?)"
)
_BOOLEANS = {"true": True, "false": False}


def integer(text: str) -> int:
    if (digits := _INTEGER.fullmatch(text.strip())) is None:
        raise EventError("expected an integer, without separators")
    return int(digits[1])


def boolean(text: str) -> bool:
    if (value := _BOOLEANS.get(text.strip().lower())) is None:
        raise EventError("expected true or false")
    return value


def number_or_text(text: str) -> int | float | str:
    """For formats in which text has no type."""
    if not _PLAINLY_A_NUMBER.fullmatch(text):
        return text
    if text.removeprefix("-").isdigit():
        return int(text)
    return number if math.isfinite(number := float(text)) else text


def is_shortest_number(text: str) -> bool:
    """Whether it is the one way to write its number in an id, as 2.1 is, and 2.10 and 2.0 are not."""
    number = number_or_text(text)
    return (
        not isinstance(number, str) and str(number) == text and not text.endswith(".0") and "e+" not in text
    )


def is_not_finite(text: str) -> bool:
    return bool(_NOT_FINITE.fullmatch(text))


def may_be_thousands(text: str, delimiter: str) -> bool:
    """Semicolons go with decimal commas, and other delimiters with points. The other mark is in doubt."""
    return ("." if delimiter == ";" else ",") in text and bool(_MAYBE_THOUSANDS.fullmatch(text))


class Decimals:
    """Reads the numbers of one column, which has decimal points or decimal commas, but not both."""

    def __init__(self, delimiter: str = ",", on_infinite: Callable[[], None] = lambda: None) -> None:
        self._delimiter, self._on_infinite = delimiter, on_infinite
        self._mark: str | None = None

    def __call__(self, text: str) -> float | None:
        text = text.strip()
        if not _DECIMAL.fullmatch(text):
            if is_not_finite(text):
                return self._finite(float(text))
            raise EventError("expected a number, without separators for thousands")
        mark = "," if "," in text else "." if "." in text else self._mark
        if mark != self._mark:
            if self._mark is not None:
                raise EventError("the column has both decimal points and decimal commas; use one of them")
            if may_be_thousands(text, self._delimiter):
                name = "comma" if mark == "," else "point"
                raise EventError(f"the {name} may mark decimals or thousands; drop it, or add a decimal 0")
            self._mark = mark
        return self._finite(float(text.replace(",", ".")))

    def _finite(self, number: float) -> float | None:
        if math.isinf(number):
            self._on_infinite()
        return number if math.isfinite(number) else None
