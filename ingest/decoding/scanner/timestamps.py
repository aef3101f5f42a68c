"""The common forms of ISO 8601. `parse_time` knows the others."""

from ingest.decoding.scanner.tokens import COLON, MINUS, PLUS, POINT, REFUSED, SPACE, ZERO, is_digit
from snapshots.native.kernel import kernel
from snapshots.native.layout import Vector, u8

UNKNOWN_TIME = -(2**63)

_T, _Z = b"TZ"
_DAYS_BEFORE_MONTH = (0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365)
_DAYS_BEFORE_1970 = 719_162


@kernel
def time_between(text: Vector[u8], start: int, stop: int) -> int:
    """The milliseconds of `YYYY-MM-DD[Thh:mm[:ss[.fff]][Z|+hh[[:]mm]]]`, or `UNKNOWN_TIME`."""
    days = _days_since_year_one(text, start)
    if days == REFUSED:
        return UNKNOWN_TIME
    at, clock, offset = start + 10, 0, 0
    if at < stop and text[at] in (_T, SPACE):
        clock, at = _scan_clock(text, at + 1)
        if start < at < stop:
            offset, at = _scan_offset(text, at)
    return (days - _DAYS_BEFORE_1970) * 86_400_000 + clock - offset if at == stop else UNKNOWN_TIME


@kernel
def _two_digits(text: Vector[u8], at: int, largest: int) -> int:
    number = (text[at] - ZERO) * 10 + text[at + 1] - ZERO
    return number if is_digit(text[at]) and is_digit(text[at + 1]) and number <= largest else REFUSED


@kernel
def _days_since_year_one(text: Vector[u8], at: int) -> int:
    century, year = _two_digits(text, at, 99), _two_digits(text, at + 2, 99)
    month, day = _two_digits(text, at + 5, 12), _two_digits(text, at + 8, 31)
    if century < 0 or year < 0 or month < 1 or day < 1 or text[at + 4] != MINUS or text[at + 7] != MINUS:
        return REFUSED
    is_leap = (year if year else century) % 4 == 0
    month_start = _DAYS_BEFORE_MONTH[month - 1] + (is_leap and month > 2)
    month_end = _DAYS_BEFORE_MONTH[month] + (is_leap and month >= 2)
    years = century * 100 + year - 1
    if years < 0 or month_start + day > month_end:
        return REFUSED
    return years * 365 + years // 4 - years // 100 + years // 400 + month_start + day - 1


@kernel
def _scan_clock(text: Vector[u8], at: int) -> tuple[int, int]:
    """The milliseconds since midnight, and where their text ends."""
    hour, minute = _two_digits(text, at, 23), _two_digits(text, at + 3, 59)
    if hour < 0 or minute < 0 or text[at + 2] != COLON:
        return 0, REFUSED
    clock = (hour * 60 + minute) * 60_000
    if text[at + 5] != COLON:
        return clock, at + 5
    second = _two_digits(text, at + 6, 59)
    if second < 0:
        return 0, REFUSED
    clock, at = clock + second * 1000, at + 8
    if text[at] == POINT and is_digit(text[at + 1]):
        at, unit = at + 1, 100
        while is_digit(text[at]):
            clock += (text[at] - ZERO) * unit
            at, unit = at + 1, unit // 10
    return clock, at


@kernel
def _scan_offset(text: Vector[u8], at: int) -> tuple[int, int]:
    """The milliseconds ahead of UTC, and where their text ends."""
    sign = text[at]
    if sign == _Z:
        return 0, at + 1
    hour, minute = _two_digits(text, at + 1, 23), 0
    at += 3
    if text[at] == COLON or is_digit(text[at]):
        at += text[at] == COLON
        minute, at = _two_digits(text, at, 59), at + 2
    if hour < 0 or minute < 0 or sign not in (PLUS, MINUS):
        return 0, REFUSED
    return (hour * 60 + minute) * (60_000 if sign == PLUS else -60_000), at
