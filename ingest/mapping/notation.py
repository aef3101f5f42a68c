"""A column's type and how its values are written, and the parser that follows from them."""

import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache, partial
from typing import Any

from ingest.decoding.errors import EventError
from ingest.decoding.values import MAX_DIGITS
from ingest.text import cells
from ingest.text.dates import iso_text
from ingest.text.lists import bracketed_items

TYPES = ("string", "integer", "number", "boolean", "date", "list")
SPACES = " \t\xa0\u202f"

_NEGATIVE = re.compile(r"^(?:\((.+)\)|(.+)-)$")  # As in accounts: (7.75) and 7.75-.
_TRUE, _FALSE = ("true", "t", "yes", "y", "on", "1"), ("false", "f", "no", "n", "off", "0")

Parse = Callable[[Any], Any]


@dataclass(frozen=True)
class Notation:
    """Each field is a key of the mapping. None leaves it open."""

    type: str | None = None
    date_format: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    unit: str | None = None
    true_values: tuple[str, ...] | None = None
    false_values: tuple[str, ...] | None = None
    separator: str | None = None
    items: str | None = None
    nulls: tuple[str, ...] | None = None
    trim: bool | None = None

    @property
    def stated(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def over(self, default: "Notation") -> "Notation":
        """With what it leaves open taken from `default`. The two marks of numbers go as a pair."""
        if self.decimal or self.thousands:
            default = replace(default, decimal=None, thousands=None)
        return replace(default, **self.stated)

    @property
    def decimal_mark(self) -> str:
        return self.decimal or ("," if self.thousands == "." else ".")

    def as_yaml(self) -> str:
        if self.stated.keys() == {"type"}:
            return str(self.type)
        texts = {name: value if name == "type" else _yaml(value) for name, value in self.stated.items()}
        return f"{{{', '.join(f'{name}: {text}' for name, text in texts.items())}}}"


def yaml_name(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z_]\w*", name) else _yaml(name)


def _yaml(value: Any) -> str:
    return json.dumps(value, ensure_ascii=not str(value).isprintable())


def parser(notation: Notation) -> Parse:
    """From a source's value, text or not, to the column's. It raises `EventError` with what it expected."""
    from_text, type_ = _text_parser(notation), notation.type
    nulls, trim = frozenset(notation.nulls or ()), notation.trim
    is_text = type_ in (None, "string")
    fitting = {"integer": (int,), "number": (int, float), "boolean": (bool,)}.get(type_ or "", ())
    item = parser(replace(notation, type=notation.items, items=None)) if notation.items else None

    def parse(value: Any) -> Any:
        if type(value) is str:
            bare = value.strip(SPACES) if trim or not is_text else value
            if value in nulls or bare in nulls or (not bare and (value or not is_text)):
                return None
            value = from_text(bare)
        elif value is None or type_ is None or type(value) in fitting:
            return value
        elif type_ == "integer":
            return _whole(value)
        elif type_ != "list":
            return from_text(_as_text(value))
        elif type(value) is not list:
            raise EventError("expected a list")
        return [*map(item, value)] if item and type_ == "list" else value

    return parse


def _text_parser(notation: Notation) -> Callable[[str], Any]:
    match notation.type:
        case "integer":
            number = _number_parser(notation)
            # Without a stated mark, 1.000 may be a thousand.
            is_plain = not (notation.decimal or notation.thousands or notation.unit)
            return cells.integer if is_plain else lambda text: _whole(number(text))
        case "number":
            return _number_parser(notation)
        case "boolean":
            return partial(_boolean, boolean_words(notation))
        case "date":
            return partial(iso_text, notation.date_format)
        case "list" if notation.separator:
            return lambda text: [each.strip(SPACES) for each in text.split(notation.separator)]
        case "list":
            return partial(bracketed_items, as_text=notation.items is not None)
    return str


def _as_text(value: Any) -> str:
    """A number is written as in an id, so that declaring a key as text changes no id."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return json.dumps(value, ensure_ascii=False)


def _whole(value: Any) -> int:
    if type(value) not in (int, float) or value != int(value):
        raise EventError("expected an integer")
    return int(value)


def boolean_words(notation: Notation) -> dict[str, bool]:
    true = ("true", *notation.true_values) if notation.true_values else _TRUE
    false = ("false", *notation.false_values) if notation.false_values else _FALSE
    words = (
        dict.fromkeys(true, True)
        | dict.fromkeys(false, False)
        | dict.fromkeys(notation.true_values or (), True)
    )
    return {word.casefold(): value for word, value in words.items()}


def _boolean(words: dict[str, bool], text: str) -> bool:
    if (value := words.get(text.casefold())) is None:
        raise EventError("expected true or false, or a word of the mapping's `true_values` or `false_values`")
    return value


@cache
def number_pattern(decimal: str, thousands: str | None, unit: str | None) -> re.Pattern[str]:
    """Its groups are the sign, the whole part, the decimals and the exponent."""
    mark, symbol = re.escape(decimal), f"(?:{re.escape(unit)})?" if unit else ""
    gap = f"[{SPACES}]?" if unit else ""
    whole = f"[0-9]{{0,{MAX_DIGITS}}}+"
    if thousands:
        group = (
            f"[{SPACES}]" if thousands == " " else "['\u2019]" if thousands == "'" else re.escape(thousands)
        )
        whole = f"[1-9][0-9]{{0,2}}(?:{group}[0-9]{{2,3}}){{0,40}}{group}[0-9]{{3}}|{whole}"
    return re.compile(
        f"{symbol}{gap}([-+\u2212]?){symbol}(?={mark}?[0-9])({whole})(?:{mark}([0-9]*+))?([eE][+-]?[0-9]{{1,9}})?"
        f"{gap}{symbol}"
    )


def _number_parser(notation: Notation) -> Callable[[str], Any]:
    decimal, thousands = notation.decimal_mark, notation.thousands
    match = number_pattern(decimal, thousands, notation.unit).fullmatch
    example = f"1{thousands or ''}234{decimal}5"

    def number(text: str) -> int | float | None:
        if (parts := match(text) or match(_NEGATIVE.sub(r"-\1\2", text))) is None:
            if cells.is_not_finite(text):
                return None
            raise EventError(f"expected a number such as {example}")
        sign, whole, decimals, exponent = parts.groups("")
        whole = ("-" if sign not in "+" else "") + (re.sub(r"\D", "", whole) if thousands else whole)
        if not decimals and not exponent:
            return int(whole)
        value = float(exact := f"{whole}.{decimals}{exponent}")
        if abs(value) < 2**53:
            return value
        if not math.isfinite(value):
            return None
        return (
            int(digits)
            if (digits := Decimal(exact)) == digits.to_integral_value() and not exponent
            else value
        )

    return number
