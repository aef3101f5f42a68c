"""Strings. Positions and lengths count code points, from 0."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from monitor.expressions.functions.entry import BOOLEAN, INTEGER, LIST, NULL, STRING, Function
from monitor.language.errors import RuleError
from monitor.language.model import Constant, Expression

_ONE, _TWO = {"s": STRING}, {"s": STRING, "t": STRING}


@lru_cache(maxsize=256)
def regular_expression(pattern: str) -> Any:
    """RE2's compiled pattern or, as a string, why it has none."""
    import re2  # Late: few rules need it.

    options = re2.Options()
    options.log_errors = False
    try:
        return re2.compile(pattern, options)
    except re2.error as error:
        return error.args[0].decode(errors="replace") if isinstance(error.args[0], bytes) else error.args[0]


def _matches(text: str, pattern: str) -> bool | None:
    """A pattern that comes from the data may be no pattern at all."""
    compiled = regular_expression(pattern)
    return None if isinstance(compiled, str) else compiled.fullmatch(text) is not None


def _check_pattern(operands: Sequence[Expression]) -> None:
    match operands[1]:
        case Constant(str(pattern)) if isinstance(reason := regular_expression(pattern), str):
            fix = (
                "`=~` takes RE2 syntax: `.*` is any text, `\\` quotes a sign; it has no look-around or `\\1`"
            )
            raise RuleError(f"this is not a valid regular expression: {reason}", operands[1].place, fix)


def _substring(text: str, start: int, length: int | None = None) -> str | None:
    return None if min(start, length or 0) < 0 else text[start:][:length]


ENTRIES = [
    Function("=~", _TWO, BOOLEAN | NULL, _matches, check=_check_pattern),
    Function("STARTS WITH", _TWO, BOOLEAN, str.startswith),
    Function("ENDS WITH", _TWO, BOOLEAN, str.endswith),
    Function("CONTAINS", _TWO, BOOLEAN, str.__contains__),
    Function(
        "lower",
        _ONE,
        STRING,
        str.lower,
        "the string in lower case",
        ('lower("ÉCOLE")', '"école"'),
        is_reserved=True,
        spellings="lcase lowercase",
    ),
    Function(
        "upper",
        _ONE,
        STRING,
        str.upper,
        "the string in upper case",
        ('upper("straße")', '"STRASSE"'),
        is_reserved=True,
        spellings="ucase uppercase",
    ),
    Function("toLower", _ONE, STRING, str.lower, "the same as `lower`", ('toLower("Ab")', '"ab"')),
    Function("toUpper", _ONE, STRING, str.upper, "the same as `upper`", ('toUpper("Ab")', '"AB"')),
    Function(
        "trim",
        _ONE,
        STRING,
        str.strip,
        "the string without white space at its ends",
        ('trim(" a b ")', '"a b"'),
        is_reserved=True,
        spellings="strip btrim ltrim rtrim",
    ),
    Function(
        "substring",
        {"s": STRING, "from": INTEGER, "length": INTEGER},
        STRING | NULL,
        _substring,
        "a part of the string, counting from 0; null for a negative number",
        ('substring("warden", 1, 3)', '"ard"'),
        optional=1,
        spellings="substr mid",
    ),
    Function(
        "left",
        {"s": STRING, "length": INTEGER},
        STRING | NULL,
        lambda text, length: _substring(text, 0, length),
        "the first characters",
        ('left("AT-1010", 2)', '"AT"'),
    ),
    Function(
        "right",
        {"s": STRING, "length": INTEGER},
        STRING | NULL,
        lambda text, length: _substring(text, max(len(text) - length, 0), length),
        "the last characters",
        ('right("AT-1010", 4)', '"1010"'),
    ),
    Function(
        "split",
        {"s": STRING, "separator": STRING},
        LIST,
        lambda text, separator: text.split(separator) if separator else list(text),
        "the parts between the separators; for an empty one, the characters",
        ('split("a,b,", ",")', '["a", "b", ""]'),
        spellings="string_to_array split_part",
    ),
    Function(
        "replace",
        {"s": STRING, "old": STRING, "new": STRING},
        STRING,
        str.replace,
        "the string with each `old` replaced",
        ('replace("1 000 000", " ", "")', '"1000000"'),
    ),
]
