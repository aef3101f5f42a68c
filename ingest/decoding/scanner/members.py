"""One line's object, taken apart into the members that events have."""

from ingest.decoding.scanner.canonical import Nesting, scan_container
from ingest.decoding.scanner.strings import scan_key, scan_string
from ingest.decoding.scanner.tokens import (
    CLOSE_LIST,
    CLOSE_OBJECT,
    OPEN_LIST,
    OPEN_OBJECT,
    REFUSED,
    Token,
    skip_space,
    word,
    word_at,
)
from ingest.decoding.scanner.values import next_item, scan_scalar, skip_value
from snapshots.events import fields
from snapshots.native.kernel import kernel
from snapshots.native.layout import Struct, Vector, struct, u8

_NAMES = tuple(map(word, b"ts op type id label from to props labels seq detach".split()))
TS, OP, TYPE, ID, LABEL, FROM, TO, PROPS, LABELS, SEQ, DETACH = range(len(_NAMES))
_UNKNOWN = len(_NAMES)

_MOST_TOKENS = 1024  # Of labels or properties, where the search for a repeat is quadratic.


@struct
class Members(Struct):
    value: Vector[Token]  # By the constants above. What is absent is `NULL`.
    labels: Vector[Token]
    props: Vector[Token]  # Keys and values in turn.
    scratch: Token
    nesting: Nesting


@kernel
def scan_members(text: Vector[u8], at: int, members: Members) -> int:
    if text[at] != OPEN_OBJECT:
        return REFUSED
    members.labels.clear()
    members.props.clear()
    members.value.allot(len(_NAMES))
    for member in range(len(_NAMES)):
        members.value[member].role = fields.NULL
    seen = 0
    at = skip_space(text, at + 1)
    while text[at] != CLOSE_OBJECT:
        at = scan_key(text, at, members.scratch)
        if at == REFUSED:
            return REFUSED
        member = _member_named(text, members.scratch)
        if member == _UNKNOWN:
            at = skip_value(text, at, members.scratch)
        elif seen & 1 << member:
            return REFUSED
        elif member == PROPS and text[at] == OPEN_OBJECT:
            members.value[member].role = fields.OBJECT
            at = _scan_props(text, at, members.props, members.nesting)
        elif member == LABELS and text[at] == OPEN_LIST:
            members.value[member].role = fields.LIST
            at = _scan_labels(text, at, members.labels)
        else:
            at = scan_scalar(text, at, members.value[member])
        seen |= 1 << member
        at = next_item(text, at, CLOSE_OBJECT)
        if at == REFUSED:
            return REFUSED
    return at + 1


@kernel
def _member_named(text: Vector[u8], key: Token) -> int:
    name = word_at(text, key.start, key.stop - key.start)
    for member in range(len(_NAMES)):
        if name == _NAMES[member]:
            return member
    return _UNKNOWN


@kernel
def _scan_labels(text: Vector[u8], at: int, labels: Vector[Token]) -> int:
    at = skip_space(text, at + 1)
    while text[at] != CLOSE_LIST:
        at = next_item(text, scan_string(text, at, labels.push()), CLOSE_LIST)
        if at == REFUSED or not _last_is_new(text, labels, 1):
            return REFUSED
    return at + 1


@kernel
def _scan_props(text: Vector[u8], at: int, props: Vector[Token], nesting: Nesting) -> int:
    at = skip_space(text, at + 1)
    while text[at] != CLOSE_OBJECT:
        at = scan_key(text, at, props.push())
        if at == REFUSED or not _last_is_new(text, props, 2):
            return REFUSED
        value = props.push()
        is_container = text[at] == OPEN_LIST or text[at] == OPEN_OBJECT
        at = scan_container(text, at, value, nesting) if is_container else scan_scalar(text, at, value)
        at = next_item(text, at, CLOSE_OBJECT)
        if at == REFUSED or value.role == fields.BIG_INTEGER:
            return REFUSED
    return at + 1


@kernel
def _last_is_new(text: Vector[u8], tokens: Vector[Token], stride: int) -> bool:
    """Whether the last token's text surely differs from that of each `stride`th one before it."""
    last = tokens[len(tokens) - 1]
    length = last.stop - last.start
    for index in range(0, len(tokens) - 1, stride):
        other = tokens[index]
        if other.stop - other.start == length:
            same = 0
            while same < length and text[other.start + same] == text[last.start + same]:
                same += 1
            if same == length:
                return False
    return len(tokens) <= _MOST_TOKENS
