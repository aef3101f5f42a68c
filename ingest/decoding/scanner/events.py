"""Lines to columns. The fields come in the order of `EventBatch.of`, so both give the same bytes."""

from ingest.decoding.objects import NO_TS
from ingest.decoding.scanner.members import (
    DETACH,
    FROM,
    ID,
    LABEL,
    LABELS,
    OP,
    PROPS,
    SEQ,
    TO,
    TS,
    TYPE,
    Members,
    scan_members,
)
from ingest.decoding.scanner.tokens import NEWLINE, PADDING, REFUSED, Token, skip_space, word, word_at
from ingest.decoding.values import MAX_CONTAINERS
from snapshots.events import fields
from snapshots.events.batch import EventColumns
from snapshots.events.event import NO_SEQ, TIME_LIMIT, Op
from snapshots.events.time_scanner import UNKNOWN_TIME, time_between
from snapshots.native.kernel import entry, kernel
from snapshots.native.layout import Struct, Vector, struct, u8

_TICK, _PUT_NODE, _PATCH_NODE, _DELETE_NODE, _DETACH_NODE, _PUT_EDGE, _PATCH_EDGE, _DELETE_EDGE = map(int, Op)
_PUT, _PATCH, _DELETE, _TICK_VERB = map(word, (b"put", b"patch", b"delete", b"tick"))
_NODE, _EDGE = map(word, (b"node", b"edge"))
_BEFORE_LABEL, _AFTER_LABEL = tuple(b"-["), tuple(b"]->")
_LONGEST_LINE = 2 * MAX_CONTAINERS  # Too short to break a limit that the scanner does not count.


@struct
class RefusedLine(Struct):
    line: int
    start: int
    stop: int


@struct
class Scanner(Struct):
    """One thread's buffers, which keep their memory from call to call."""

    data: Vector[u8]  # The input.
    events: EventColumns
    line: Vector[int]  # Each event's.
    refused: Vector[RefusedLine]
    text: Vector[u8]
    members: Members


@entry
def scan_lines(scanner: Scanner) -> int:
    """Sort the lines of `data` into `events` and `refused`, dropping blank ones. Returns their number."""
    data, text = scanner.data, scanner.text
    _start(scanner)
    start = line = 0
    while start < len(data):
        text.allot(len(data) + PADDING)
        first = skip_space(text, start)
        is_blank = text[first] == NEWLINE
        stop = first if is_blank else scan_members(text, first, scanner.members)
        if stop != REFUSED:
            stop = skip_space(text, stop)
        is_whole = stop != REFUSED and text[stop] == NEWLINE and stop - start <= _LONGEST_LINE
        if not is_whole or not (is_blank or _add_event(text, scanner.members, scanner.events)):
            stop = start
            while stop < len(data) and data[stop] != NEWLINE:  # In `text`, an escape may have become one.
                stop += 1
            refused = scanner.refused.push()
            refused.line, refused.start, refused.stop = line, start, stop
        elif not is_blank:
            scanner.line.append(line)
        start, line = stop + 1, line + 1
    return line


@kernel
def _start(scanner: Scanner) -> None:
    events = scanner.events
    for column in (scanner.line, events.ts, events.own_ts, events.seq, events.number):
        column.clear()
    for narrow_column in (scanner.text, events.op, events.role, events.text):
        narrow_column.clear()
    for offsets in (events.field_start, events.text_start):
        offsets.clear()
        offsets.append(0)
    scanner.refused.clear()
    scanner.text.extend(scanner.data, 0, len(scanner.data))
    for _ in range(PADDING):
        scanner.text.append(NEWLINE)


@kernel
def _add_event(text: Vector[u8], members: Members, events: EventColumns) -> bool:
    """Add the event if it is surely valid, else nothing."""
    op, time, seq = _op_of(text, members.value), members.value[TS], members.value[SEQ]
    if op == REFUSED or not _is_valid(members.value, op):
        return False
    if time.role == fields.STRING:
        ts = time_between(text, time.start, time.stop)
        if ts == UNKNOWN_TIME:
            return False
    elif time.role == fields.INTEGER and abs(time.number) <= TIME_LIMIT:
        ts = time.number
    elif time.role == fields.NULL:
        ts = NO_TS
    else:
        return False
    if op != _TICK:
        _add_fields(text, members, op, events)
    events.ts.append(ts)
    events.own_ts.append(ts)
    events.seq.append(seq.number if seq.role == fields.INTEGER else NO_SEQ)
    events.op.append(op)
    events.field_start.append(len(events.role))
    return True


@kernel
def _op_of(text: Vector[u8], value: Vector[Token]) -> int:
    verb, kind = _word_of(text, value[OP]), _word_of(text, value[TYPE])
    if verb == _TICK_VERB:
        return _TICK
    if kind not in (_NODE, _EDGE):
        return REFUSED
    if verb == _PUT:
        return _PUT_NODE if kind == _NODE else _PUT_EDGE
    if verb == _PATCH:
        return _PATCH_NODE if kind == _NODE else _PATCH_EDGE
    if verb != _DELETE:
        return REFUSED
    if kind == _EDGE:
        return _DELETE_EDGE
    return _DETACH_NODE if value[DETACH].role == fields.BOOLEAN and value[DETACH].number else _DELETE_NODE


@kernel
def _word_of(text: Vector[u8], token: Token) -> int:
    return word_at(text, token.start, token.stop - token.start) if token.role == fields.STRING else REFUSED


_ABSENT = 1 << fields.NULL
_ID_ROLES = 1 << fields.STRING | 1 << fields.INTEGER | 1 << fields.BIG_INTEGER
_ALLOWED_ROLES = (
    (ID, _ABSENT | _ID_ROLES),
    (FROM, _ABSENT | _ID_ROLES),
    (TO, _ABSENT | _ID_ROLES),
    (LABEL, _ABSENT | 1 << fields.STRING),
    (LABELS, _ABSENT | 1 << fields.LIST),
    (PROPS, _ABSENT | 1 << fields.OBJECT),
    (SEQ, _ABSENT | 1 << fields.INTEGER),
    (DETACH, _ABSENT | 1 << fields.BOOLEAN),
)


@kernel
def _is_valid(value: Vector[Token], op: int) -> bool:
    for member, roles in _ALLOWED_ROLES:
        if not roles & 1 << value[member].role:
            return False
    has_id = value[ID].role != fields.NULL
    if op < _PUT_EDGE:
        return has_id or op == _TICK
    return _is_placed(value) or (has_id and op != _PUT_EDGE)


@kernel
def _is_placed(value: Vector[Token]) -> bool:
    return fields.NULL not in (value[FROM].role, value[LABEL].role, value[TO].role)


@kernel
def _add_fields(text: Vector[u8], members: Members, op: int, events: EventColumns) -> None:
    value = members.value
    if value[ID].role == fields.NULL:
        _spell_edge_id(text, value)
    _add_field(events, fields.ID, text, value[ID])
    if op in (_DELETE_NODE, _DETACH_NODE, _DELETE_EDGE):
        return
    if op >= _PUT_EDGE and _is_placed(value):
        for role, member in ((fields.LABEL, LABEL), (fields.SOURCE, FROM), (fields.TARGET, TO)):
            _add_field(events, role, text, value[member])
    if op < _PUT_EDGE and value[LABELS].role != fields.NULL:
        _add_field(events, fields.LABELS_GIVEN, text, value[LABELS])
        for index in range(len(members.labels)):
            _add_field(events, fields.LABEL, text, members.labels[index])
    for index in range(len(members.props)):
        token = members.props[index]
        _add_field(events, token.role if index & 1 else fields.KEY, text, token)


@kernel
def _spell_edge_id(text: Vector[u8], value: Vector[Token]) -> None:
    value[ID].start = len(text)
    for member in (FROM, LABEL, TO):
        text.extend(text, value[member].start, value[member].stop - value[member].start)
        if member == FROM:
            for byte in _BEFORE_LABEL:
                text.append(byte)
        elif member == LABEL:
            for byte in _AFTER_LABEL:
                text.append(byte)
    value[ID].stop = len(text)


@kernel
def _add_field(events: EventColumns, role: int, text: Vector[u8], token: Token) -> None:
    is_number = fields.NULL <= role <= fields.FLOAT
    if not is_number and role != fields.LABELS_GIVEN:
        events.text.extend(text, token.start, token.stop - token.start)
    events.role.append(role)
    events.number.append(token.number if is_number else 0)
    events.text_start.append(len(events.text))
