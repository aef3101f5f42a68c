"""Strings, as UTF-8."""

from monitor.expressions.kernels.buffer import same_bytes, span_of, take_word, word_for, write_span
from monitor.expressions.kernels.lists import item_count
from monitor.expressions.kernels.registration import STACKED, implements
from monitor.expressions.program import ASK_HOST, AUTOMATON, LOWER_LETTER, UPPER_LETTER, Machine, ask_host
from monitor.expressions.regex.automaton import full_match
from snapshots.native.kernel import inline, kernel
from snapshots.native.layout import Vector, u8
from snapshots.values.json_text import CLOSE_LIST, COMMA, OPEN_LIST, write_string
from snapshots.values.words import LIST, NULL, STRING, ZERO, is_small, tag_of, truth_word

_CAPITAL_A, _SMALL_A = b"Aa"
_CASE_BIT, _LETTER_COUNT = 0x20, 26
_FIRST_NON_ASCII = 0x80
# A character is known by its bytes, as a big-endian number.
_CAPITAL_SIGMA = int.from_bytes("\N{GREEK CAPITAL LETTER SIGMA}".encode())
_WHITE_SPACE = tuple(int.from_bytes(chr(point).encode()) for point in range(0x3001) if chr(point).isspace())


@inline
def _continues(byte: int) -> bool:
    return byte & 0xC0 == 0x80


@inline
def _are_strings(left: int, right: int) -> bool:
    return tag_of(left) == STRING and tag_of(right) == STRING


@kernel
def _character(text: Vector[u8], at: int, stop: int) -> tuple[int, int]:
    """The one that starts at `at`, and where it ends."""
    character, at = text[at], at + 1
    while at < stop and _continues(text[at]):
        character, at = character << 8 | text[at], at + 1
    return character, at


@kernel
def _skip(text: Vector[u8], at: int, stop: int, count: int) -> int:
    """The position `count` characters on."""
    while at < stop and (count > 0 or _continues(text[at])):
        count, at = count - int(not _continues(text[at])), at + 1
    return at


@kernel
def _length(text: Vector[u8], start: int, stop: int) -> int:
    count = 0
    for position in range(start, stop):
        count += int(not _continues(text[position]))
    return count


@kernel
def _search(machine: Machine, at: int, stop: int, wanted: int) -> int:
    """Where the string `wanted` next occurs in the symbols' text before `stop`, or -1."""
    text = machine.symbols.text
    start, end = span_of(machine, wanted)
    for position in range(at, stop - (end - start) + 1):
        if start == end or (
            text[position] == text[start] and same_bytes(text, position, text, start, end - start)
        ):
            return position
    return -1


@implements("size", 1)
@kernel
def _size(machine: Machine, word: int, _same: int) -> int:
    if tag_of(word) != STRING:
        return ZERO + item_count(machine, word) if tag_of(word) == LIST else NULL
    start, stop = span_of(machine, word)
    return ZERO + _length(machine.symbols.text, start, stop)


@kernel
def _change_case(machine: Machine, word: int, first_letter: int, letter_function: int) -> int:
    """The host tells what becomes of a character beyond ASCII, once for each character."""
    if tag_of(word) != STRING:
        return NULL
    text, mark = machine.symbols.text, len(machine.text)
    start, stop = span_of(machine, word)
    at = start
    while at < stop and text[at] < _FIRST_NON_ASCII and not 0 <= text[at] - first_letter < _LETTER_COUNT:
        at += 1
    if at == stop:
        return word
    write_span(machine, start, at)
    while at < stop:
        character, at = _character(text, at, stop)
        if character < _FIRST_NON_ASCII:
            machine.text.append(
                character ^ _CASE_BIT if 0 <= character - first_letter < _LETTER_COUNT else character
            )
        elif character == _CAPITAL_SIGMA and letter_function == LOWER_LETTER:  # It depends on its neighbours.
            machine.text.allot(mark)
            return ASK_HOST
        else:
            first, end = span_of(machine, ask_host(machine, letter_function, ZERO + character, NULL))
            write_span(machine, first, end)
    return take_word(machine, STRING, mark)


@implements("lower,tolower", 1)
@inline
def _lower(machine: Machine, word: int, _same: int) -> int:
    return _change_case(machine, word, _CAPITAL_A, LOWER_LETTER)


@implements("upper,toupper", 1)
@inline
def _upper(machine: Machine, word: int, _same: int) -> int:
    return _change_case(machine, word, _SMALL_A, UPPER_LETTER)


@kernel
def _part(machine: Machine, word: int, first: int, end: int) -> int:
    """The string of the bytes from `first` to `end`, which are among those of `word`."""
    start, stop = span_of(machine, word)
    return (
        word if end - first == stop - start else word_for(machine, STRING, machine.symbols.text, first, end)
    )


@kernel
def _is_space(text: Vector[u8], at: int, stop: int) -> bool:
    character, _ = _character(text, at, stop)
    return not ord(" ") < character < _FIRST_NON_ASCII and character in _WHITE_SPACE


@implements("trim", 1)
@kernel
def _trim(machine: Machine, word: int, _same: int) -> int:
    if tag_of(word) != STRING:
        return NULL
    text = machine.symbols.text
    start, stop = span_of(machine, word)
    while start < stop and _is_space(text, start, stop):
        start = _skip(text, start, stop, 1)
    last = stop - 1
    while last > start and (_continues(text[last]) or _is_space(text, last, stop)):
        stop, last = stop if _continues(text[last]) else last, last - 1
    return _part(machine, word, start, stop)


@kernel
def _has_at_end(machine: Machine, word: int, part: int, is_prefix: bool) -> int:
    if not _are_strings(word, part):
        return NULL
    start, stop = span_of(machine, word)
    first, end = span_of(machine, part)
    text, length = machine.symbols.text, end - first
    return truth_word(
        length <= stop - start
        and same_bytes(text, start if is_prefix else stop - length, text, first, length)
    )


@implements("STARTS WITH", 2)
@inline
def _starts_with(machine: Machine, word: int, prefix: int) -> int:
    return _has_at_end(machine, word, prefix, True)


@implements("ENDS WITH", 2)
@inline
def _ends_with(machine: Machine, word: int, suffix: int) -> int:
    return _has_at_end(machine, word, suffix, False)


@implements("CONTAINS", 2)
@kernel
def _contains(machine: Machine, word: int, part: int) -> int:
    if not _are_strings(word, part):
        return NULL
    start, stop = span_of(machine, word)
    return truth_word(_search(machine, start, stop, part) >= 0)


@implements("=~", 2)
@kernel
def _matches(machine: Machine, word: int, pattern: int) -> int:
    if not _are_strings(word, pattern):
        return NULL
    number = ask_host(machine, AUTOMATON, pattern, NULL)
    if number == NULL:
        return ASK_HOST
    start, stop = span_of(machine, word)
    return truth_word(full_match(machine.automata[number - ZERO], machine.symbols.text, start, stop))


@kernel
def _substring(machine: Machine, word: int, position: int, length: int) -> int:
    if not (
        tag_of(word) == STRING and is_small(position) and is_small(length) and min(position, length) >= ZERO
    ):
        return ASK_HOST if tag_of(word) == STRING else NULL
    start, stop = span_of(machine, word)
    first = _skip(machine.symbols.text, start, stop, position - ZERO)
    return _part(machine, word, first, _skip(machine.symbols.text, first, stop, length - ZERO))


@implements("substring", STACKED)
@inline
def _middle(machine: Machine, mark: int, _count: int) -> int:
    return _substring(machine, machine.stack[mark], machine.stack[mark + 1], machine.stack[mark + 2])


@implements("substring", 2)
@inline
def _rest(machine: Machine, word: int, position: int) -> int:
    return _substring(machine, word, position, ZERO + 2**31)


@implements("left", 2)
@inline
def _left(machine: Machine, word: int, length: int) -> int:
    return _substring(machine, word, ZERO, length)


@implements("right", 2)
@kernel
def _right(machine: Machine, word: int, length: int) -> int:
    if tag_of(word) != STRING or not is_small(length):
        return ASK_HOST
    return _substring(machine, word, ZERO + max(_size(machine, word, word) - length, 0), length)


@kernel
def _rejoin(machine: Machine, word: int, separator: int, replacement: int) -> int:
    """The parts between the separators, joined by the replacement or, if that is null, as a list."""
    at, stop = span_of(machine, word)
    first, end = span_of(machine, separator)
    if first == end:
        return ASK_HOST
    mark, is_list = len(machine.text), replacement == NULL
    if is_list:
        machine.text.append(OPEN_LIST)
    while at <= stop:
        found = _search(machine, at, stop, separator)
        part_end = stop if found < 0 else found
        if is_list:
            write_string(machine.text, machine.symbols.text, at, part_end)
            machine.text.append(CLOSE_LIST if found < 0 else COMMA)
        else:
            write_span(machine, at, part_end)
            new_start, new_stop = span_of(machine, replacement)
            write_span(machine, new_start, new_start if found < 0 else new_stop)
        at = part_end + end - first
    return take_word(machine, LIST if is_list else STRING, mark)


@implements("split", 2)
@inline
def _split(machine: Machine, word: int, separator: int) -> int:
    return _rejoin(machine, word, separator, NULL) if _are_strings(word, separator) else NULL


@implements("replace", STACKED)
@kernel
def _replace(machine: Machine, mark: int, _count: int) -> int:
    word, old, new = machine.stack[mark], machine.stack[mark + 1], machine.stack[mark + 2]
    return _rejoin(machine, word, old, new) if _are_strings(word, old) and tag_of(new) == STRING else NULL
