"""From one kind of value to another."""

import json
import math
import re

from tests.reference.kinds import as_item, is_number, only_on, whole


def _number(value):
    """A number, or the one that a text spells."""
    if not isinstance(value, str):
        return value if is_number(value) else None
    text = value.strip()
    if re.fullmatch(r"[+-]?[0-9]+", text):
        return int(text)
    if re.fullmatch(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?", text):
        return float(text) if math.isfinite(float(text)) else None
    return None


def _to_integer(value):
    number = value if isinstance(value, bool) else _number(value)
    return None if number is None else int(number)


def _to_float(value):
    number = _number(value)
    try:
        return None if number is None else float(number)
    except OverflowError:
        return None


def _to_string(value):
    if isinstance(value, bool):
        return "true" if value else "false"
    if is_number(value):
        return repr(as_item(value))
    return value if isinstance(value, str) else None


def _to_boolean(value):
    if isinstance(value, str):
        return {"true": True, "false": False}.get(value.strip().lower())
    return bool(value) if isinstance(value, bool) or whole(value) is not None else None


def _json(text):
    try:
        return as_item(json.loads(text))
    except ValueError:
        return None


CONVERSIONS = {
    "tointeger": _to_integer,
    "tofloat": _to_float,
    "tostring": _to_string,
    "toboolean": _to_boolean,
    "json": only_on(str, _json),
}
