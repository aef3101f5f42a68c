"""JSON values: scalars, flat lists in their canonical text, and anything that is only passed over."""

from ingest.decoding.scanning.numbers import scan_number
from ingest.decoding.scanning.strings import scan_key, scan_string
from ingest.decoding.scanning.tokens import (
    BACKSLASH,
    CLOSE_LIST,
    CLOSE_OBJECT,
    COMMA,
    MINUS,
    OPEN_LIST,
    OPEN_OBJECT,
    POINT,
    QUOTE,
    REFUSED,
    SPACE,
    ZERO,
    Token,
    is_digit,
    skip_space,
    word,
    word_at,
)
from snapshots.events import fields
from snapshots.native.intrinsics import bits_float, eight_bytes
from snapshots.native.kernel import kernel
from snapshots.native.layout import Vector, u8

_TRUE, _FALSE, _NULL, _NAN = map(word, (b"true", b"false", b"null", b"NaN"))
_INFINITY = int.from_bytes(b"Infinity", "little")
_DEEPEST_SKIPPED = 32

# Python prints a double in the fewest digits that read back as it, and from 0.0001 on without an
# exponent. Decimals of up to 15 digits are all different doubles, so each is already that text.
_DISTINCT_DIGITS, _SMALLEST_WITHOUT_EXPONENT = 15, 1e-4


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
def scan_flat_list(text: Vector[u8], at: int, token: Token) -> int:
    """A list of scalars. The token's text is what `fields.encode_value` would give."""
    start = len(text)
    text.append(OPEN_LIST)
    at = skip_space(text, at + 1)
    while text[at] != CLOSE_LIST:
        if len(text) > start + 1:
            text.append(COMMA)
        at = next_item(text, scan_scalar(text, at, token), CLOSE_LIST)
        if at == REFUSED or not _append_canonical(text, token):
            return REFUSED
    text.append(CLOSE_LIST)
    token.role, token.number, token.start, token.stop = fields.LIST, 0, start, len(text)
    return at + 1


@kernel
def _append_canonical(text: Vector[u8], item: Token) -> bool:
    start, stop = item.start, item.stop
    if item.role == fields.STRING:
        for position in range(start, stop):
            if text[position] < SPACE or text[position] == QUOTE or text[position] == BACKSLASH:
                return False
        text[stop] = QUOTE  # Unescaping may have left the closing quote further on.
        start, stop = start - 1, stop + 1
    elif item.role == fields.FLOAT:
        stop = _shortest_decimal_end(text, item)
    elif item.role == fields.NULL and word_at(text, start, 4) != _NULL:
        return False
    if stop == REFUSED:
        return False
    text.extend(text, start, stop - start)
    return True


@kernel
def _shortest_decimal_end(text: Vector[u8], number: Token) -> int:
    """Where a double's canonical text ends, if that is just the start of what was written."""
    first, stop = number.start + (text[number.start] == MINUS), number.stop
    for position in range(first, stop):
        if text[position] != POINT and not is_digit(text[position]):
            return REFUSED
    while text[stop - 1] == ZERO:
        stop -= 1
    is_tiny = abs(bits_float(number.number)) < _SMALLEST_WITHOUT_EXPONENT
    if stop - first - 1 > _DISTINCT_DIGITS or (is_tiny and number.number != 0):
        return REFUSED
    return stop - 1 if text[stop - 1] == POINT else stop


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
