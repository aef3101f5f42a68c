"""The roles of an event's fields, and how values become bytes. All of it is storage format.

An event is a run of fields in any order, but for one rule: a `KEY` is followed by its value.
"""

import json
import math
import struct
from typing import Any

# The field's text is what counts.
ID = 0
SOURCE = 1
TARGET = 2
LABEL = 3  # An edge's label, or one of a node's.
LABELS_GIVEN = 4  # No text: a node's `labels` was there, even if it was empty.
KEY = 5

# Values.
NULL = 6
BOOLEAN = 7  # Its number is 0 or 1.
INTEGER = 8  # Its number, if it fits 64 bits.
FLOAT = 9  # Its number holds the bits of a finite double.
STRING = 10  # Its text is UTF-8.
BIG_INTEGER = 11  # Its text is `integer_bytes`.
LIST = 12  # Its text is canonical JSON, so equal lists have equal bytes.
OBJECT = 13  # Likewise.

_DOUBLE, _INT64 = struct.Struct("<d"), struct.Struct("<q")
_dump_canonical = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), sort_keys=True).encode


def integer_bytes(number: int) -> bytes:
    """Two's complement, little-endian, in the fewest whole groups of eight bytes."""
    bits = (number if number >= 0 else ~number).bit_length() + 1
    return number.to_bytes(8 * -(-bits // 64), "little", signed=True)


def canonical(value: Any) -> Any:
    """As it is inside a list or an object, where a whole double is an integer."""
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        return int(value) if value.is_integer() else value
    if isinstance(value, list | tuple):
        return [canonical(item) for item in value]
    if isinstance(value, dict):
        return {key: canonical(item) for key, item in value.items()}
    return value


def encode_value(value: Any) -> tuple[int, int, bytes]:
    """The role, number and text of a JSON value."""
    if isinstance(value, str):
        return STRING, 0, value.encode()
    if isinstance(value, bool):
        return BOOLEAN, int(value), b""
    if isinstance(value, int):
        return (INTEGER, value, b"") if -(2**63) <= value < 2**63 else (BIG_INTEGER, 0, integer_bytes(value))
    if isinstance(value, float) and math.isfinite(value):
        return FLOAT, _INT64.unpack(_DOUBLE.pack(value))[0], b""
    if value is None or isinstance(value, float):
        return NULL, 0, b""
    if isinstance(value, list | tuple | dict):
        return OBJECT if isinstance(value, dict) else LIST, 0, _dump_canonical(canonical(value)).encode()
    raise TypeError(f"a {type(value).__name__} is not a JSON value")


def decode_value(role: int, number: int, text: bytes) -> Any:
    """The inverse of `encode_value`."""
    if role == STRING:
        return text.decode()
    if role == INTEGER:
        return number
    if role == FLOAT:
        return _DOUBLE.unpack(_INT64.pack(number))[0]
    if role == BOOLEAN:
        return bool(number)
    if role == BIG_INTEGER:
        return int.from_bytes(text, "little", signed=True)
    return None if role == NULL else json.loads(text)
