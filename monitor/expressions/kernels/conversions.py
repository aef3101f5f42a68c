"""Between numbers and their text. Only plain decimals of up to 15 digits are done here."""

from monitor.expressions.functions.conversions import TYPE_NAMES
from monitor.expressions.functions.numbers import SHORT_DIGITS
from monitor.expressions.kernels.buffer import span_of, take_word, write_span
from monitor.expressions.kernels.comparison import key_of
from monitor.expressions.kernels.numbers import NOT_SHORT, decimal_of, is_moderate, power_of_ten
from monitor.expressions.kernels.registration import implements
from monitor.expressions.program import ASK_HOST, NUMBER_TEXT, TYPE_NAME, Machine, ask_host
from snapshots.native.kernel import inline, kernel
from snapshots.values import words
from snapshots.values.words import NULL, STRING, ZERO, as_double, double_word, is_inline_number, tag_of

_MINUS, _POINT, _DIGIT_ZERO, _DIGIT_NINE = b"-.09"
_LEAST_WITHOUT_EXPONENT = 1e-4
_NULL, _BOOLEAN, _INTEGER, _FLOAT, _STRING, _LIST, _OBJECT = range(len(TYPE_NAMES))


@kernel
def read_number(machine: Machine, start: int, stop: int) -> int:
    """The number that these bytes of the symbols' text spell, or `ASK_HOST`."""
    text = machine.symbols.text
    first = start + int(start < stop and text[start] == _MINUS)
    digits, point = 0, stop
    for position in range(first, min(stop, first + SHORT_DIGITS + 1)):
        if text[position] == _POINT and point == stop:
            point = position
        elif _DIGIT_ZERO <= text[position] <= _DIGIT_NINE:
            digits = 10 * digits + text[position] - _DIGIT_ZERO
        else:
            return ASK_HOST
    if not 0 < stop - first - int(point < stop) <= SHORT_DIGITS or (first > start and digits == 0):
        return ASK_HOST
    digits = -digits if first > start else digits
    return ZERO + digits if point == stop else double_word(digits / power_of_ten(stop - point - 1))


@kernel
def write_number(machine: Machine, word: int) -> None:
    """Add its text to the buffer, as `toString` and canonical JSON have it."""
    digits, places = decimal_of(word)
    if places == NOT_SHORT or 0 < abs(as_double(word)) < _LEAST_WITHOUT_EXPONENT:
        start, stop = span_of(machine, ask_host(machine, NUMBER_TEXT, word, word))
        write_span(machine, start, stop)
        return
    if digits < 0:
        machine.text.append(_MINUS)
    size, length = int(abs(digits)), places + 1
    while power_of_ten(length) <= size:
        length += 1
    for position in range(length - 1, -1, -1):
        machine.text.append(_DIGIT_ZERO + size // int(power_of_ten(position)) % 10)
        if position == places and places > 0:
            machine.text.append(_POINT)


@implements("tostring", 1)
@kernel
def _to_string(machine: Machine, word: int, _same: int) -> int:
    if not words.is_number(word):
        return word if tag_of(word) == STRING else ASK_HOST if tag_of(word) == words.BOOLEAN else NULL
    mark = len(machine.text)
    write_number(machine, word)
    return take_word(machine, STRING, mark)


@inline
def _as_number(machine: Machine, word: int) -> int:
    if tag_of(word) != STRING:
        return word
    start, stop = span_of(machine, word)
    return read_number(machine, start, stop)


@implements("tointeger", 1)
@kernel
def _to_integer(machine: Machine, word: int, _same: int) -> int:
    number = _as_number(machine, word)
    return ZERO + int(as_double(number)) if is_moderate(number) else ASK_HOST


@implements("tofloat", 1)
@kernel
def _to_float(machine: Machine, word: int, _same: int) -> int:
    number = _as_number(machine, word)
    return double_word(as_double(number)) if is_inline_number(number) else ASK_HOST


@implements("typeof", 1)
@kernel
def _type_of(machine: Machine, word: int, _same: int) -> int:
    tag = tag_of(word)
    if words.is_number(word):
        key = key_of(machine, word, word)
        kind = _FLOAT if is_inline_number(key) and not words.is_small(key) else _INTEGER
    elif tag == words.LIST or tag == words.OBJECT:
        kind = _LIST if tag == words.LIST else _OBJECT
    else:
        kind = _STRING if tag == STRING else _NULL if word == NULL else _BOOLEAN
    return ask_host(machine, TYPE_NAME, ZERO + kind, NULL)


@implements("id", 1, is_cheap=True)
@inline
def _id_of(_machine: Machine, word: int, _same: int) -> int:
    is_element = words.NODE <= tag_of(word) <= words.EDGE
    return STRING << words.TAG_SHIFT | word & words.SYMBOL_MASK if is_element else NULL
