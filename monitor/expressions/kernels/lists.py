"""Lists and objects, read and written as canonical JSON. Equal items have equal bytes there."""

from monitor.expressions.kernels.buffer import same_bytes, span_of, take_word, word_for, write_span
from monitor.expressions.kernels.conversions import read_number, write_number
from monitor.expressions.kernels.registration import STACKED, implements
from monitor.expressions.program import ASK_HOST, TEXT_NUMBER, Machine, ask_host
from snapshots.native.kernel import inline, kernel
from snapshots.values.json_text import (
    CLOSE_LIST,
    COMMA,
    OPEN_LIST,
    OPEN_OBJECT,
    QUOTE,
    read_string,
    value_end,
    write_string,
)
from snapshots.values.words import (
    FALSE,
    LIST,
    NULL,
    OBJECT,
    STRING,
    TRUE,
    ZERO,
    is_number,
    is_small,
    tag_of,
    truth_word,
)

_TRUE, _FALSE, _NULL = (int.from_bytes(text, "little") for text in (b"true", b"false", b"null"))
_T, _F, _N = b"tfn"


@kernel
def _read_value(machine: Machine, start: int, stop: int) -> int:
    text = machine.symbols.text
    first = text[start]
    if first == QUOTE:
        mark = len(machine.text)
        read_string(machine.text, text, start, stop)
        return take_word(machine, STRING, mark)
    if first in (OPEN_LIST, OPEN_OBJECT):
        return word_for(machine, LIST if first == OPEN_LIST else OBJECT, text, start, stop)
    if first in (_T, _F, _N):
        return NULL if first == _N else truth_word(first == _T)
    number = read_number(machine, start, stop)
    if number != ASK_HOST:
        return number
    return ask_host(machine, TEXT_NUMBER, word_for(machine, STRING, text, start, stop), NULL)


@kernel
def _write_value(machine: Machine, word: int) -> None:
    if is_number(word):
        write_number(machine, word)
    elif word in (NULL, TRUE, FALSE):
        letters = _NULL if word == NULL else _TRUE if word == TRUE else _FALSE
        while letters != 0:
            machine.text.append(letters & 0xFF)
            letters >>= 8
    else:
        start, stop = span_of(machine, word)
        if tag_of(word) == STRING:
            write_string(machine.text, machine.symbols.text, start, stop)
        else:
            write_span(machine, start, stop)


@kernel
def next_item(machine: Machine, items: int, cursor: int) -> tuple[int, int]:
    """The item at the cursor, which is an offset into the list's text, and the next cursor; 0 at the end."""
    start, stop = span_of(machine, items)
    if start + cursor >= stop - 1:
        return NULL, 0
    end = value_end(machine.symbols.text, start + cursor)
    return _read_value(machine, start + cursor, end), end + 1 - start


@kernel
def item_count(machine: Machine, items: int) -> int:
    at, stop = span_of(machine, items)
    count = 0
    while at + 1 < stop - 1:
        at, count = value_end(machine.symbols.text, at + 1), count + 1
    return count


@kernel
def _find(machine: Machine, wanted: int, whole: int) -> int:
    """Where the list's item, or the object's key, that equals `wanted` ends; or 0."""
    mark, text = len(machine.text), machine.symbols.text
    _write_value(machine, wanted)
    length, found = len(machine.text) - mark, 0
    at, stop = span_of(machine, whole)
    while found == 0 and at + 1 < stop - 1:
        end = value_end(text, at + 1)
        if end - at - 1 == length and same_bytes(text, at + 1, machine.text, mark, length):
            found = end
        at = value_end(text, end + 1) if tag_of(whole) == OBJECT else end
    machine.text.allot(mark)
    return found


@implements("IN", 2)
@inline
def _is_in(machine: Machine, item: int, items: int) -> int:
    return NULL if item == NULL or tag_of(items) != LIST else truth_word(_find(machine, item, items) != 0)


@implements("MEMBER,INDEX", 2)
@kernel
def _select(machine: Machine, whole: int, key: int) -> int:
    text = machine.symbols.text
    if tag_of(whole) == OBJECT and tag_of(key) == STRING:
        at = _find(machine, key, whole)
    elif tag_of(whole) == LIST and is_small(key):
        count = item_count(machine, whole)
        if not -count <= key - ZERO < count:
            return NULL
        at, _ = span_of(machine, whole)
        for _ in range((key - ZERO) % count):
            at = value_end(text, at + 1)
        return _read_value(machine, at + 1, value_end(text, at + 1))
    else:
        return ASK_HOST if tag_of(whole) == LIST and is_number(key) else NULL
    return NULL if at == 0 else _read_value(machine, at + 1, value_end(text, at + 1))


@implements("LIST", STACKED)
@kernel
def _make_list(machine: Machine, first: int, count: int) -> int:
    mark = len(machine.text)
    machine.text.append(OPEN_LIST)
    for position in range(first, first + count):
        if position > first:
            machine.text.append(COMMA)
        _write_value(machine, machine.stack[position])
    machine.text.append(CLOSE_LIST)
    return take_word(machine, LIST, mark)


@implements("EXACTLY ONE", STACKED)
@kernel
def _exactly_one(machine: Machine, first: int, count: int) -> int:
    trues, is_unknown = 0, False
    for position in range(first, first + count):
        trues += int(machine.stack[position] == TRUE)
        is_unknown |= machine.stack[position] not in (TRUE, FALSE)
    return NULL if is_unknown and trues <= 1 else truth_word(trues == 1)


@implements("||", 2)
@kernel
def _concatenate(machine: Machine, left: int, right: int) -> int:
    tag, mark = tag_of(left), len(machine.text)
    if tag != tag_of(right) or tag not in (STRING, LIST):
        return NULL
    start, stop = span_of(machine, left)
    other_start, other_stop = span_of(machine, right)
    if tag == LIST and min(stop - start, other_stop - other_start) == 2:  # One of them is empty.
        return right if stop - start == 2 else left
    write_span(machine, start, stop)
    if tag == LIST:
        machine.text[len(machine.text) - 1], other_start = COMMA, other_start + 1
    write_span(machine, other_start, other_stop)
    return take_word(machine, tag, mark)
