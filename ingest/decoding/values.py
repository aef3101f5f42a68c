"""JSON text to Python values, and the limits on both."""

import json
import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import msgspec
import numpy as np

from ingest.decoding.errors import EventError, described
from ingest.decoding.syntax import syntax_cause

MAX_LINE_BYTES = 16 << 20
MAX_DEPTH = 64  # Lists and objects inside each other, the event itself included.
MAX_CONTAINERS = 1_000_000  # Lists and objects in a line. An empty one takes 20 times its text in memory.
MAX_DIGITS = 4000  # Converting digits takes quadratic time, and Python refuses to beyond 4300.

_INTEGER_BOUND = 10**MAX_DIGITS
_DEPTH_STEPS = bytes.maketrans(b'[{]}"', bytes([1, 1, 255, 255, 0]))
_NEITHER_BRACKET_NOR_QUOTE = bytes(set(range(256)) - set(b'[{]}"'))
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
    if line.count(b"[") + line.count(b"{") > MAX_DEPTH:
        _check_nesting(line)
    try:
        return _decode_strictly(line)
    except (msgspec.DecodeError, UnicodeDecodeError):
        return _parse_or_explain(line)


def _check_nesting(line: bytes) -> None:
    """Count brackets before parsing, which would spend the stack or the memory that the limits guard."""
    unescaped = line.replace(b"\\\\", b"").replace(b'\\"', b"")
    steps = np.frombuffer(unescaped.translate(_DEPTH_STEPS, _NEITHER_BRACKET_NOR_QUOTE), np.uint8)
    steps = steps[~np.logical_xor.accumulate(steps == 0)]
    depths = np.cumsum(steps, dtype=np.uint8)
    # A bracket that closes nothing wraps round to 255, and the parser stops there.
    if len(depths) and depths[np.argmax(depths > MAX_DEPTH)] == MAX_DEPTH + 1:
        raise EventError(_TOO_DEEP)
    if np.count_nonzero(steps == 1) > MAX_CONTAINERS:
        raise EventError(f"the line holds more than {MAX_CONTAINERS:,} lists and objects")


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
        raise EventError(f"not valid JSON: {syntax_cause(error)}") from None
    except ValueError:
        raise EventError(_TOO_MANY_DIGITS) from None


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
