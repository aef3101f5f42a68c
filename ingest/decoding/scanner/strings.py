"""JSON strings: escapes, and UTF-8 that must be valid."""

from ingest.decoding.scanner.tokens import (
    BACKSLASH,
    COLON,
    LOWER_CASE,
    QUOTE,
    REFUSED,
    SPACE,
    ZERO,
    Token,
    is_digit,
    skip_space,
)
from snapshots.events import fields
from snapshots.native.kernel import kernel
from snapshots.native.layout import Vector, u8

_A, _F, _U = b"afu"
_ESCAPE_LETTERS, _ESCAPED_BYTES = tuple(b'"\\/bfnrt'), tuple(b'"\\/\b\f\n\r\t')
_SMALLEST_CODE = (0, 0, 0x80, 0x800, 0x10000)  # By length in UTF-8. A longer spelling is not valid.
_LARGEST_CODE = 0x10FFFF
_HIGH_SURROGATE, _LOW_SURROGATE, _AFTER_SURROGATES = 0xD800, 0xDC00, 0xE000


@kernel
def scan_string(text: Vector[u8], at: int, token: Token) -> int:
    if text[at] != QUOTE:
        return REFUSED
    at += 1
    token.role, token.number, token.start = fields.STRING, 0, at
    while SPACE <= text[at] < 0x80 and text[at] != QUOTE and text[at] != BACKSLASH:
        at += 1
    token.stop = at
    return at + 1 if text[at] == QUOTE else _scan_rest(text, at, token)


@kernel
def scan_key(text: Vector[u8], at: int, token: Token) -> int:
    """A string and its colon, up to where the value starts."""
    at = scan_string(text, at, token)
    if at == REFUSED:
        return REFUSED
    at = skip_space(text, at)
    return skip_space(text, at + 1) if text[at] == COLON else REFUSED


@kernel
def _scan_rest(text: Vector[u8], at: int, token: Token) -> int:
    """A character is never longer than its escape, so writing stays behind reading."""
    while text[at] != QUOTE:
        if text[at] == BACKSLASH:
            code, length = _escape_at(text, at)
        else:
            code, length = _character_at(text, at)
        if code < 0 or code > _LARGEST_CODE or _HIGH_SURROGATE <= code < _AFTER_SURROGATES:
            return REFUSED
        token.stop = _write_character(text, token.stop, code)
        at += length
    return at + 1


@kernel
def _character_at(text: Vector[u8], at: int) -> tuple[int, int]:
    """The code point that UTF-8 spells here, and in how many bytes."""
    lead = text[at]
    if SPACE <= lead < 0x80:
        return lead, 1
    if not 0xC0 <= lead < 0xF8:
        return REFUSED, 0
    length = 2 if lead < 0xE0 else 3 if lead < 0xF0 else 4
    code = lead & (0x7F >> length)
    for position in range(at + 1, at + length):
        if text[position] & 0xC0 != 0x80:
            return REFUSED, 0
        code = code << 6 | text[position] & 0x3F
    return (code if code >= _SMALLEST_CODE[length] else REFUSED), length


@kernel
def _escape_at(text: Vector[u8], at: int) -> tuple[int, int]:
    """The code point that an escape, or a pair of them, spells here, and in how many bytes."""
    for index in range(len(_ESCAPE_LETTERS)):
        if text[at + 1] == _ESCAPE_LETTERS[index]:
            return _ESCAPED_BYTES[index], 2
    code = _code_unit_at(text, at)
    if _HIGH_SURROGATE <= code < _LOW_SURROGATE:
        low = _code_unit_at(text, at + 6)
        if _LOW_SURROGATE <= low < _AFTER_SURROGATES:
            return 0x10000 + ((code - _HIGH_SURROGATE) << 10) + low - _LOW_SURROGATE, 12
    return code, 6


@kernel
def _code_unit_at(text: Vector[u8], at: int) -> int:
    if text[at] != BACKSLASH or text[at + 1] != _U:
        return REFUSED
    unit = 0
    for position in range(at + 2, at + 6):
        byte = text[position]
        if is_digit(byte):
            unit = unit * 16 + byte - ZERO
        elif _A <= byte | LOWER_CASE <= _F:
            unit = unit * 16 + (byte | LOWER_CASE) - _A + 10
        else:
            return REFUSED
    return unit


@kernel
def _write_character(text: Vector[u8], at: int, code: int) -> int:
    if code < 0x80:
        text[at] = code
        return at + 1
    length = 2 if code < 0x800 else 3 if code < 0x10000 else 4
    for position in range(at + length - 1, at, -1):
        text[position] = 0x80 | code & 0x3F
        code >>= 6
    text[at] = (0xF00 >> length) & 0xFF | code
    return at + length
