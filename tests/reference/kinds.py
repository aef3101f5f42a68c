"""The kinds of value, and when two values are equal. None is null."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Element:
    """The value of a variable."""

    kind: str
    id: str


def is_number(value):
    return type(value) in (int, float)


def whole(value):
    """The integer that this value equals, if any."""
    return int(value) if is_number(value) and value == int(value) else None


def identity(value):
    """Something hashable that equal values, and only they, share."""
    if isinstance(value, list):
        return "list", tuple(map(identity, value))
    if isinstance(value, dict):
        return "object", frozenset((key, identity(item)) for key, item in value.items())
    return "number" if is_number(value) else type(value).__name__, value


def as_item(value):
    """A value as a list or an object holds it: there a whole double is an integer."""
    if isinstance(value, list):
        return [as_item(item) for item in value]
    if isinstance(value, dict):
        return {key: as_item(item) for key, item in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return int(value) if isinstance(value, float) and value.is_integer() else value


def type_of(value):
    if is_number(value):
        return "float" if whole(value) is None else "integer"
    return {type(None): "null", bool: "boolean", str: "string", list: "list", dict: "object"}.get(type(value))


def only_on(kinds, function):
    return lambda *operands: function(*operands) if all(isinstance(v, kinds) for v in operands) else None
