"""Dates in local formats as ISO 8601 text. Each function raises `EventError` with what it expected."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from fractions import Fraction
from functools import lru_cache

from ingest.decoding.errors import EventError
from snapshots.events.times import parse_time

_EPOCH = datetime(1970, 1, 1)
_DAY_US = 86_400_000_000
# For dates that are counts: where each starts, and the microseconds in one.
COUNTS: dict[str, tuple[datetime, Fraction | int]] = {
    "days": (_EPOCH, _DAY_US),
    "seconds": (_EPOCH, 10**6),
    "milliseconds": (_EPOCH, 10**3),
    "microseconds": (_EPOCH, 1),
    "nanoseconds": (_EPOCH, Fraction(1, 1000)),
    "excel": (datetime(1899, 12, 30), _DAY_US),
}
ISO_DAY = "%Y-%m-%d"

_COUNT = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{1,20})?")
_CLOCK = re.compile(
    r""",?[ T]{1,2} ([0-9]{1,2}) : ([0-5][0-9]) (?: :([0-5][0-9]) (?:[.,]([0-9]{1,9}))? )?
    (?: \s?([ap])\.?m\.? )? (?: [ ]?(Z|UTC|GMT|[+-][01][0-9](?::?[0-5][0-9])?) )? \Z""",
    re.VERBOSE | re.IGNORECASE,
)
_HAS_CLOCK = re.compile(r"%[HIMSXc]")
_SAMPLE = datetime(2026, 12, 31, 10, 30)


def is_iso(text: str) -> bool:
    try:
        parse_time(text)
    except ValueError:
        return False
    return True


def is_format(format_: str) -> bool:
    """Whether it names a count, or is a format of `strptime` that has a year."""
    with suppress(ValueError, re.error):
        text = _SAMPLE.astimezone().strftime(format_)
        return format_ in COUNTS or datetime.strptime(text, format_).year == _SAMPLE.year
    return False


def iso_text(format_: str | None, text: str) -> str:
    """ISO 8601 text passes under any format. A format without a time of day lets one follow the date."""
    text = text.strip()
    with suppress(ValueError, OverflowError):
        if format_ in COUNTS:
            if _COUNT.fullmatch(text):
                return _counted(format_, text)
        elif format_ and _HAS_CLOCK.search(format_):
            return datetime.strptime(text, format_).isoformat()
        elif format_:
            return local_date(format_, text)
    if is_iso(text):
        return text
    example = _SAMPLE.strftime(format_ or ISO_DAY)
    raise EventError(
        f"expected a count of {format_}" if format_ in COUNTS else f"expected a date such as {example}"
    )


def local_date(format_: str, text: str) -> str:
    """Raises `ValueError`."""
    if ":" not in text or (clock := _CLOCK.search(text)) is None:
        return _day(format_, text)
    hour, minute, second, fraction, half, zone = clock.groups("")
    hours = int(hour) % 12 + 12 * (half in "pP") if half else int(hour)
    if int(hour) > (12 if half else 23):
        raise ValueError(text)
    time = f"{hours:02}:{minute}:{second or '00'}{fraction and '.'}{fraction}"
    return f"{_day(format_, text[: clock.start()])}T{time}{'Z' if zone.isalpha() else zone}"


@lru_cache(1 << 16)
def _day(format_: str, text: str) -> str:
    try:
        return datetime.strptime(text, format_).date().isoformat()
    except ValueError:
        if "%b" not in format_:
            raise
    return _day(format_.replace("%b", "%B"), text)  # A month's name may be short or whole.


def _counted(format_: str, text: str) -> str:
    start, unit = COUNTS[format_]
    microseconds = Fraction(text) * unit
    if unit != _DAY_US:
        return (start + timedelta(microseconds=microseconds // 1)).isoformat()
    moment = start + timedelta(milliseconds=round(microseconds / 1000))
    return (moment if microseconds % _DAY_US else moment.date()).isoformat()
