"""Lists and objects, written again behind the text as `fields.encode_value` would write them."""

from ingest.decoding.scanner.strings import scan_key
from ingest.decoding.scanner.tokens import (
    BACKSLASH,
    CLOSE_LIST,
    CLOSE_OBJECT,
    COLON,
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
)
from ingest.decoding.scanner.values import next_item, scan_scalar
from snapshots.events import fields
from snapshots.native.intrinsics import bits_float
from snapshots.native.kernel import kernel
from snapshots.native.layout import Struct, Vector, struct, u8

_DEEPEST = 32
_MOST_SORTED = 1024  # Members of an object, whose sort is quadratic.
_NULL, _BEFORE_CODE, _HEX = tuple(b"null"), tuple(b"u00"), tuple(b"0123456789abcdef")
_ESCAPE_LETTERS, _ESCAPED_BYTES = tuple(b'"\\bfnrt'), tuple(b'"\\\b\f\n\r\t')

# Python prints a double in the fewest digits that read back as it, and from 0.0001 on without an
# exponent. Decimals of up to 15 digits are all different doubles, so each is already that text.
_DISTINCT_DIGITS, _SMALLEST_WITHOUT_EXPONENT = 15, 1e-4


@struct
class _Member(Struct):
    """Where its key was read, and where it is written with its value."""

    key_start: int
    key_stop: int
    start: int
    stop: int


@struct
class Nesting(Struct):
    """What is open while a value is read, the innermost last."""

    containers: Vector[int]  # For an object, the place of its first member. For a list, -1.
    members: Vector[_Member]
    order: Vector[int]


@kernel
def scan_container(text: Vector[u8], at: int, token: Token, nesting: Nesting) -> int:
    role, start, containers = (
        fields.LIST if text[at] == OPEN_LIST else fields.OBJECT,
        len(text),
        nesting.containers,
    )
    containers.clear()
    nesting.members.clear()
    while True:
        if len(containers) > 0 and _closer(nesting) == CLOSE_OBJECT:
            at = _begin_member(text, at, token, nesting.members)
        if at == REFUSED or len(containers) > _DEEPEST:
            return REFUSED
        if text[at] == OPEN_LIST or text[at] == OPEN_OBJECT:
            opener = text[at]
            containers.append(len(nesting.members) if opener == OPEN_OBJECT else -1)
            text.append(opener)
            at = skip_space(text, at + 1)
            if text[at] != _closer(nesting):
                continue
        else:
            at = scan_scalar(text, at, token)
            if at == REFUSED or not _append_scalar(text, token):
                return REFUSED
        at = _end_item(text, at, nesting)
        if at == REFUSED or len(containers) == 0:
            token.role, token.number, token.start, token.stop = role, 0, start, len(text)
            return at


@kernel
def _closer(nesting: Nesting) -> int:
    return CLOSE_LIST if nesting.containers[len(nesting.containers) - 1] < 0 else CLOSE_OBJECT


@kernel
def _begin_member(text: Vector[u8], at: int, key: Token, members: Vector[_Member]) -> int:
    at = scan_key(text, at, key)
    if at != REFUSED:
        member = members.push()
        member.key_start, member.key_stop, member.start = key.start, key.stop, len(text)
        _append_string(text, key)
        text.append(COLON)
    return at


@kernel
def _end_item(text: Vector[u8], at: int, nesting: Nesting) -> int:
    """Close all that ends with the item, and go on to the start of the next."""
    while len(nesting.containers) > 0:
        closer = _closer(nesting)
        at = next_item(text, at, closer)
        if at == REFUSED:
            return REFUSED
        if text[at] != closer:
            text.append(COMMA)
            return at
        first = nesting.containers.pop()
        if first >= 0:
            if not _sort_members(text, nesting, first):
                return REFUSED
            nesting.members.allot(first)
        text.append(closer)
        at += 1
    return at


@kernel
def _sort_members(text: Vector[u8], nesting: Nesting, first: int) -> bool:
    """Those from `first` on, with which the text ends. It fails if a key is repeated."""
    members, order, has_moved = nesting.members, nesting.order, False
    order.allot(len(members) - first)
    for count in range(len(order)):
        member, place = members[first + count], count
        member.stop = members[first + count + 1].start - 1 if count + 1 < len(order) else len(text)
        while place > 0:
            difference = _compare_keys(text, members[order[place - 1]], member)
            if difference < 0:
                break
            if difference == 0 or len(order) > _MOST_SORTED:
                return False
            order[place], place, has_moved = order[place - 1], place - 1, True
        order[place] = first + count
    if has_moved:
        start, stop = members[first].start, len(text)
        for place in range(len(order)):
            text.extend(
                text, members[order[place]].start, members[order[place]].stop - members[order[place]].start
            )
            text.append(COMMA)
        for offset in range(stop - start):
            text[start + offset] = text[stop + offset]
        text.allot(stop)
    return True


@kernel
def _compare_keys(text: Vector[u8], left: _Member, right: _Member) -> int:
    """The order of UTF-8 bytes is the order of code points."""
    left_size, right_size = left.key_stop - left.key_start, right.key_stop - right.key_start
    for offset in range(min(left_size, right_size)):
        if text[left.key_start + offset] != text[right.key_start + offset]:
            return text[left.key_start + offset] - text[right.key_start + offset]
    return left_size - right_size


@kernel
def _append_scalar(text: Vector[u8], item: Token) -> bool:
    if item.role == fields.STRING:
        _append_string(text, item)
    elif item.role == fields.NULL:
        for byte in _NULL:
            text.append(byte)
    else:
        stop = _shortest_decimal_end(text, item) if item.role == fields.FLOAT else item.stop
        if stop == REFUSED:
            return False
        text.extend(text, item.start, stop - item.start)
    return True


@kernel
def _append_string(text: Vector[u8], string: Token) -> None:
    text.append(QUOTE)
    start = string.start
    for position in range(string.start, string.stop):
        byte = text[position]
        if byte < SPACE or byte in (QUOTE, BACKSLASH):
            text.extend(text, start, position - start)
            _append_escape(text, byte)
            start = position + 1
    text.extend(text, start, string.stop - start)
    text.append(QUOTE)


@kernel
def _append_escape(text: Vector[u8], byte: int) -> None:
    text.append(BACKSLASH)
    for index in range(len(_ESCAPED_BYTES)):
        if byte == _ESCAPED_BYTES[index]:
            text.append(_ESCAPE_LETTERS[index])
            return
    for letter in _BEFORE_CODE:
        text.append(letter)
    text.append(_HEX[byte >> 4])
    text.append(_HEX[byte & 0xF])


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
