"""JSON text to Python values, and the limits on both."""

import json
import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import msgspec
import numpy as np

from ingest.decoding.causes import EventError, described

MAX_LINE_BYTES = 16 << 20
MAX_DEPTH = 64  # Lists and objects inside each other, the event itself included.
MAX_DIGITS = 4000  # Converting digits takes quadratic time, and Python refuses to beyond 4300.

_INTEGER_BOUND = 10**MAX_DIGITS
_TOO_DEEP = f"lists and objects are nested more than {MAX_DEPTH} deep"
_TOO_MANY_DIGITS = f"an integer has more than {MAX_DIGITS} digits"


def _finite(text: str) -> float | None:
    number = float(text)
    return number if math.isfinite(number) else None


_decode_strictly = msgspec.json.Decoder(float_hook=_finite).decode
_decode_leniently = json.JSONDecoder(parse_float=_finite, parse_constant=_finite).decode


def parse_json(line: bytes) -> Any:
    """The value of a JSON text, in which NaN and the infinities are null. Raises `EventError`."""
    if len(line) > MAX_LINE_BYTES:
        raise EventError(f"the line is longer than {MAX_LINE_BYTES >> 20} MiB")
    try:
        try:
            value = _decode_strictly(line)
        except (msgspec.DecodeError, UnicodeDecodeError):
            value = _parse_or_explain(line)
    except RecursionError:
        raise EventError(_TOO_DEEP) from None
    if line.count(b"[") + line.count(b"{") > MAX_DEPTH:
        _check_depth(value, 1)
    return value


def _parse_or_explain(line: bytes) -> Any:
    """Python's own parser knows the tokens `NaN` and `Infinity`, and says better what it expected."""
    try:
        return _decode_leniently(line.decode())
    except UnicodeDecodeError as error:
        raise EventError(
            f"not valid UTF-8 at byte {error.start + 1} (0x{line[error.start]:02x}); "
            "convert the text from its encoding, for example with iconv"
        ) from None
    except json.JSONDecodeError as error:
        raise EventError(f"not valid JSON: {_syntax_cause(error)}") from None
    except ValueError:
        raise EventError(_TOO_MANY_DIGITS) from None


def _syntax_cause(error: json.JSONDecodeError) -> str:
    column = error.pos + 1
    if error.msg == "Extra data":
        return f"more text follows the value, at column {column}; write one object per line and nothing else"
    if error.pos >= len(error.doc.rstrip()):
        return f"the line ends too early, at column {column}"
    return f"{error.msg[0].lower()}{error.msg[1:].removesuffix(' at')} at column {column}"


def _check_depth(value: Any, depth: int) -> None:
    if isinstance(value, list | dict):
        if depth > MAX_DEPTH:
            raise EventError(_TOO_DEEP)
        for item in value.values() if isinstance(value, dict) else value:
            _check_depth(item, depth + 1)


def plain_text(text: str) -> str:
    """`text`, if UTF-8 can hold it."""
    if not text.isascii():
        try:
            text.encode()
        except UnicodeEncodeError as error:
            half = f"\\u{ord(text[error.start]):04x}"
            raise EventError(f"a string holds {half}, which is half of a surrogate pair") from None
    return text if type(text) is str else str.__str__(text)


def plain_key(key: Any) -> str:
    if not isinstance(key, str):
        raise EventError(f"a key is {described(key)}; expected a string")
    return plain_text(key)


def plain_value(value: Any, depth: int) -> Any:
    """A copy of `value`, which lies `depth` deep in its event, made of JSON's own types alone."""
    if isinstance(value, str):
        return plain_text(value)
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, int):
        if abs(value) >= _INTEGER_BOUND:
            raise EventError(_TOO_MANY_DIGITS)
        return int(value)
    if isinstance(value, float | np.floating):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, list | tuple | Mapping):
        if depth > MAX_DEPTH:
            raise EventError(_TOO_DEEP)
        if isinstance(value, Mapping):
            return {plain_key(key): plain_value(item, depth + 1) for key, item in value.items()}
        return [plain_value(item, depth + 1) for item in value]
    if isinstance(value, Decimal):
        return _nearest_number(value)
    if isinstance(value, np.generic | np.ndarray) and value.dtype.kind in "biufU":
        return plain_value(value.tolist(), depth)
    raise EventError(f"{described(value)} is no boolean, number, string, list or object")


def _nearest_number(decimal: Decimal) -> int | float | None:
    if not decimal.is_finite():
        return None
    is_integer = decimal.adjusted() < MAX_DIGITS and decimal == decimal.to_integral_value()
    return int(decimal) if is_integer else _finite(str(decimal))
