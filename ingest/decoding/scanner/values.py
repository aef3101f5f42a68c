"""JSON values: scalars, and anything that is only passed over."""

from ingest.decoding.scanner.numbers import scan_number
from ingest.decoding.scanner.strings import scan_key, scan_string
from ingest.decoding.scanner.tokens import (
    CLOSE_LIST,
    CLOSE_OBJECT,
    COMMA,
    MINUS,
    OPEN_LIST,
    OPEN_OBJECT,
    QUOTE,
    REFUSED,
    Token,
    is_digit,
    skip_space,
    word,
    word_at,
)
from snapshots.events import fields
from snapshots.native.intrinsics import eight_bytes
from snapshots.native.kernel import kernel
from snapshots.native.layout import Vector, u8

_TRUE, _FALSE, _NULL, _NAN = map(word, (b"true", b"false", b"null", b"NaN"))
_INFINITY = int.from_bytes(b"Infinity", "little")
_DEEPEST_SKIPPED = 32


@kernel
def scan_scalar(text: Vector[u8], at: int, token: Token) -> int:
    if text[at] == QUOTE:
        return scan_string(text, at, token)
    unsigned = at + (text[at] == MINUS)
    if is_digit(text[unsigned]):
        return scan_number(text, at, token)
    token.role, token.number, token.start = fields.NULL, 0, at
    if word_at(text, at, 4) == _TRUE:
        token.role, token.number, token.stop = fields.BOOLEAN, 1, at + 4
    elif word_at(text, at, 5) == _FALSE:
        token.role, token.stop = fields.BOOLEAN, at + 5
    elif word_at(text, at, 4) == _NULL:
        token.stop = at + 4
    elif word_at(text, at, 3) == _NAN:
        token.stop = at + 3
    elif eight_bytes(text, unsigned) == _INFINITY:
        token.stop = unsigned + 8
    else:
        return REFUSED
    return token.stop


@kernel
def next_item(text: Vector[u8], at: int, closer: int) -> int:
    """From the end of an item to the start of the next, or to the `closer` of them all."""
    if at == REFUSED:
        return REFUSED
    at = skip_space(text, at)
    if text[at] == closer:
        return at
    if text[at] != COMMA:
        return REFUSED
    at = skip_space(text, at + 1)
    return REFUSED if text[at] == closer else at


@kernel
def skip_value(text: Vector[u8], at: int, scratch: Token) -> int:
    """Check a value of any shape, and keep nothing."""
    depth = 0
    objects = 0  # A bit for each list or object that is open, the innermost lowest. An object's is set.
    while True:
        if depth > 0 and objects & 1:
            at = scan_key(text, at, scratch)
        if at == REFUSED or depth > _DEEPEST_SKIPPED:
            return REFUSED
        if text[at] == OPEN_LIST or text[at] == OPEN_OBJECT:
            depth, objects = depth + 1, objects << 1 | (text[at] == OPEN_OBJECT)
            at = skip_space(text, at + 1)
            if text[at] != (CLOSE_OBJECT if objects & 1 else CLOSE_LIST):
                continue
        else:
            at = scan_scalar(text, at, scratch)
        while depth > 0:
            closer = CLOSE_OBJECT if objects & 1 else CLOSE_LIST
            at = next_item(text, at, closer)
            if at == REFUSED or text[at] != closer:
                break
            at, depth, objects = at + 1, depth - 1, objects >> 1
        if at == REFUSED or depth == 0:
            return at
