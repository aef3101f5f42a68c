"""What all parts of the scanner share."""

from snapshots.native.intrinsics import eight_bytes
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Struct, Vector, struct, u8

REFUSED = -1
PADDING = 32  # Newlines after the text: more than any function looks ahead.

TAB, NEWLINE, RETURN, SPACE = b"\t\n\r "
QUOTE, BACKSLASH, COMMA, COLON = b'"\\,:'
OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT = b"[]{}"
PLUS, MINUS, POINT, ZERO, NINE = b"+-.09"
LOWER_CASE = 0x20  # The bit that makes an ASCII letter small.

_LONGEST_WORD = 7


@struct
class Token(Struct):
    """A value that was read. Its text is that of a string without quotes, or a number's as written."""

    role: int  # From `fields`.
    number: int
    start: int
    stop: int


def word(text: bytes) -> int:
    """A short text and its length as one number, so that one comparison tells two apart."""
    assert len(text) <= _LONGEST_WORD
    return int.from_bytes(text, "little") | len(text) << 56


@kernel
def word_at(text: Vector[u8], start: int, length: int) -> int:
    """`word` for kernels. A text that is too long gives -1."""
    if length > _LONGEST_WORD:
        return -1
    return eight_bytes(text, start) & ((1 << 8 * length) - 1) | length << 56


@inline
def skip_space(text: Vector[u8], at: int) -> int:
    while text[at] <= SPACE and (text[at] == SPACE or text[at] == TAB or text[at] == RETURN):
        at += 1
    return at


@inline
def is_digit(byte: int) -> bool:
    return ZERO <= byte <= NINE
