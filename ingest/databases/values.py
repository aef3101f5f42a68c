"""Values from the text in which both dialects send them. Each equals what `cdc.wire.logical` gives."""

import base64
import math
import struct
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from ingest.decoding.values import plain_value

_POINT = struct.Struct("<xxxxxxxxxdd")  # After a spatial reference, the byte order and the type.


def decimal(text: str) -> Any:
    whole, _, fraction = text.partition(".")
    if len(text) > 300 or not text[-1].isdigit():
        return plain_value(Decimal(text), 0)
    return float(text) if fraction.strip("0") else int(whole)


def finite(text: str) -> float | None:
    return number if math.isfinite(number := float(text)) else None


def day(text: str) -> str | None:
    """Infinities, MySQL's zero dates, and all else outside the years 1 to 9999 are absent."""
    try:
        return date.fromisoformat(text).isoformat()
    except ValueError:
        return None


def timestamp(text: str) -> str | None:
    try:
        return datetime.fromisoformat(text).isoformat()
    except ValueError:
        return None


def instant(text: str, digits: int = 6) -> str | None:
    """Of a time in UTC, with so many digits of the second."""
    if text[4:5] != "-" or text.startswith("0000") or text.endswith("BC"):
        return None
    fraction = text[20:].removesuffix("+00") if text[19:20] == "." else ""
    return (
        f"{text[:10]}T{text[11:19]}.{fraction.ljust(digits, '0')}Z"
        if digits
        else f"{text[:10]}T{text[11:19]}Z"
    )


def clock(text: str) -> str:
    whole, _, fraction = text.partition(".")
    return f"{whole}.{fraction:0<6}" if fraction.strip("0") else whole


def binary(data: bytes) -> str:
    return base64.b64encode(data).decode()


def point(data: bytes) -> dict[str, float]:
    x, y = _POINT.unpack(data)
    return {"x": x, "y": y}
