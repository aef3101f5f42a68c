"""A value's kind, and conversions between kinds. Equal numbers are not told apart."""

import re
from decimal import Decimal, InvalidOperation
from typing import Any

from monitor.expressions.functions.entry import BOOLEAN, INTEGER, NULL, NUMBER, STRING, VALUE, Function
from monitor.language.limits import MOST_DIGITS

TYPE_NAMES = ("null", "boolean", "integer", "float", "string", "list", "object")

_TYPES = (type(None), bool, int, float, str, list, dict)
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")
_SCALAR = BOOLEAN | NUMBER | STRING


def whole_as_integer(value: Any) -> Any:
    return int(value) if type(value) is float and value.is_integer() else value


def _to_integer(value: bool | int | float | str) -> int | None:
    if not isinstance(value, str):
        return int(value)
    try:
        number = Decimal(value.strip()) if _NUMBER.fullmatch(value.strip()) else None
    except InvalidOperation:  # An absurd exponent.
        return None
    return None if number is None or (number and number.adjusted() >= MOST_DIGITS) else int(number)


def _to_float(value: int | float | str) -> float | None:
    if not isinstance(value, str):
        return float(value)
    return float(value.strip()) if _NUMBER.fullmatch(value.strip()) else None


def _to_string(value: bool | int | float | str) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    value = whole_as_integer(value)
    return str(Decimal(value) if isinstance(value, int) else value)  # `str` refuses very long integers.


def _to_boolean(value: bool | int | str) -> bool | None:
    return (
        {"true": True, "false": False}.get(value.strip().lower()) if isinstance(value, str) else bool(value)
    )


ENTRIES = [
    Function(
        "typeof",
        {"x": VALUE | NULL},
        STRING,
        lambda value: TYPE_NAMES[_TYPES.index(type(whole_as_integer(value)))],
        ", ".join(f'`"{name}"`' for name in TYPE_NAMES[:-1]) + f' or `"{TYPE_NAMES[-1]}"`',
        ("typeof(1.0)", '"integer"'),
        spellings="valuetype pg_typeof json_typeof",
    ),
    Function(
        "toInteger",
        {"x": _SCALAR},
        INTEGER | NULL,
        _to_integer,
        "a number, a boolean or the text of a number, cut towards zero",
        ('toInteger("-3.9")', "-3"),
        spellings="int toint integer tointegerornull trunc",
    ),
    Function(
        "toFloat",
        {"x": NUMBER | STRING},
        NUMBER | NULL,
        _to_float,
        "a number or its text, as a double",
        ('toFloat("1.5e3")', "1500"),
        spellings="float to_number tofloatornull",
    ),
    Function(
        "toString",
        {"x": _SCALAR},
        STRING,
        _to_string,
        "the text of a number or a boolean",
        ("toString(2.0)", '"2"'),
        spellings="str string to_char tostringornull",
    ),
    Function(
        "toBoolean",
        {"x": BOOLEAN | INTEGER | STRING},
        BOOLEAN | NULL,
        _to_boolean,
        '`"true"` or `"false"` in any case; of an integer, whether it is not 0',
        ('toBoolean("TRUE")', "true"),
        spellings="bool boolean tobooleanornull",
    ),
]
