"""ISO 8601 text, and the calendar in UTC. Zones and formats are the host's."""

import math

from monitor.expressions.kernels.buffer import span_of, take_word, write_span
from monitor.expressions.kernels.numbers import is_moderate
from monitor.expressions.kernels.registration import implements
from monitor.expressions.program import ASK_HOST, Machine
from snapshots.events.time_scanner import LOOK_AHEAD, UNKNOWN_TIME, time_between
from snapshots.events.times import FIRST_DATED, LAST_DATED
from snapshots.native.kernel import inline, kernel
from snapshots.values.words import NULL, STRING, ZERO, as_double, tag_of

_HOUR, _DAY = 3_600_000, 86_400_000
_DAYS_IN_400_YEARS = 146_097
_DAYS_FROM_MARCH_OF_YEAR_0 = 719_468  # To the start of 1970.
_SHORTEST_DATE = len("2026W02")
_MINUS, _DIGIT_ZERO, _DIGIT_NINE = b"-09"
_YEAR, _MONTH, _DAY_OF_MONTH, _HOUR_OF_DAY, _WEEKDAY = range(5)


@implements("datetime", 1)
@kernel
def _datetime(machine: Machine, word: int, _same: int) -> int:
    if tag_of(word) != STRING:
        return NULL
    start, stop = span_of(machine, word)
    if stop - start < _SHORTEST_DATE or not _DIGIT_ZERO <= machine.symbols.text[start] <= _DIGIT_NINE:
        return NULL
    mark = len(machine.text)
    write_span(machine, start, stop)
    machine.text.resize(mark + stop - start + LOOK_AHEAD)
    time = time_between(machine.text, mark, mark + stop - start)
    machine.text.allot(mark)
    return ASK_HOST if time == UNKNOWN_TIME else ZERO + time


@kernel
def _field(machine: Machine, word: int, field: int) -> int:
    word = _datetime(machine, word, word) if tag_of(word) == STRING else word
    if not (is_moderate(word) and FIRST_DATED <= as_double(word) <= LAST_DATED):
        return ASK_HOST if word == ASK_HOST or is_moderate(word) else NULL
    time = math.floor(as_double(word))
    if field >= _HOUR_OF_DAY:
        return ZERO + (time % _DAY // _HOUR if field == _HOUR_OF_DAY else (time // _DAY + 3) % 7 + 1)
    # Years are counted from March here, so that a leap day is the last of its year.
    era, day = divmod(time // _DAY + _DAYS_FROM_MARCH_OF_YEAR_0, _DAYS_IN_400_YEARS)
    year = (day - day // 1460 + day // 36_524 - day // 146_096) // 365
    day -= 365 * year + year // 4 - year // 100
    month = (5 * day + 2) // 153
    if field == _YEAR:
        return ZERO + 400 * era + year + int(month >= 10)
    return ZERO + ((month + 2) % 12 + 1 if field == _MONTH else day - (153 * month + 2) // 5 + 1)


@implements("year", 1)
@inline
def _year(machine: Machine, word: int, _same: int) -> int:
    return _field(machine, word, _YEAR)


@implements("month", 1)
@inline
def _month(machine: Machine, word: int, _same: int) -> int:
    return _field(machine, word, _MONTH)


@implements("day", 1)
@inline
def _day(machine: Machine, word: int, _same: int) -> int:
    return _field(machine, word, _DAY_OF_MONTH)


@implements("hour", 1)
@inline
def _hour(machine: Machine, word: int, _same: int) -> int:
    return _field(machine, word, _HOUR_OF_DAY)


@implements("weekday", 1)
@inline
def _weekday(machine: Machine, word: int, _same: int) -> int:
    return _field(machine, word, _WEEKDAY)


@implements("date", 1)
@kernel
def _date(machine: Machine, word: int, _same: int) -> int:
    mark = len(machine.text)
    for field in (_YEAR, _MONTH, _DAY_OF_MONTH):
        number, unit = _field(machine, word, field), 1000 if field == _YEAR else 10
        if number in (NULL, ASK_HOST):
            return number
        if field != _YEAR:
            machine.text.append(_MINUS)
        while unit > 0:
            machine.text.append(_DIGIT_ZERO + (number - ZERO) // unit % 10)
            unit //= 10
    return take_word(machine, STRING, mark)
