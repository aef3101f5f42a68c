"""The canonical JSON in which lists and objects are kept, for kernels. It has no white space."""

from snapshots.native.kernel import kernel
from snapshots.native.layout import Vector, u8

QUOTE, BACKSLASH, COMMA, COLON = b'"\\,:'
OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT = b"[]{}"

_SPACE, _U, _ZERO, _NINE, _A = b" u09a"
_CONTROLS, _LETTERS = tuple(b"\b\t\n\f\r"), tuple(b"btnfr")  # Each control character, and its escape.


@kernel
def value_end(text: Vector[u8], at: int) -> int:
    """Where the item, key or member's value that starts at `at` ends."""
    depth = 0
    while True:
        byte = text[at]
        is_closing = byte in (CLOSE_LIST, CLOSE_OBJECT)
        if depth == 0 and (is_closing or byte in (COMMA, COLON)):
            return at
        depth += int(byte in (OPEN_LIST, OPEN_OBJECT)) - int(is_closing)
        at += 1
        if byte == QUOTE:
            while text[at] != QUOTE:
                at += 2 if text[at] == BACKSLASH else 1
            at += 1


@kernel
def write_string(target: Vector[u8], text: Vector[u8], start: int, stop: int) -> None:
    """Add the text in quotes, with its escapes."""
    target.append(QUOTE)
    for position in range(start, stop):
        byte = text[position]
        for number in range(len(_CONTROLS) if byte < _SPACE else 0):
            if byte == _CONTROLS[number]:
                target.append(BACKSLASH)
                byte = _LETTERS[number]
        if byte < _SPACE:
            for each in (BACKSLASH, _U, _ZERO, _ZERO, _ZERO + (byte >> 4)):
                target.append(each)
            byte = _ZERO + (byte & 15) if byte & 15 < 10 else _A + (byte & 15) - 10
        elif byte in (QUOTE, BACKSLASH):
            target.append(BACKSLASH)
        target.append(byte)
    target.append(QUOTE)


@kernel
def read_string(target: Vector[u8], text: Vector[u8], start: int, stop: int) -> None:
    """The inverse of `write_string`."""
    at = start + 1
    while at < stop - 1:
        byte = text[at]
        if byte == BACKSLASH and text[at + 1] == _U:
            low = text[at + 5]
            byte, at = 16 * (text[at + 4] - _ZERO) + (low - _ZERO if low <= _NINE else low - _A + 10), at + 5
        elif byte == BACKSLASH:
            byte, at = text[at + 1], at + 1
            for number in range(len(_LETTERS)):
                byte = _CONTROLS[number] if byte == _LETTERS[number] else byte
        target.append(byte)
        at += 1
