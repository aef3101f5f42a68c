"""Times as text: ISO 8601 to milliseconds since 1970 UTC, and back."""

import re
from datetime import date, datetime, timedelta

_DAY = 86_400_000
_EPOCH = datetime(1970, 1, 1)
_FIRST_DATED = (date.min.toordinal() - _EPOCH.toordinal()) * _DAY
_LAST_DATED = (date.max.toordinal() + 1 - _EPOCH.toordinal()) * _DAY - 1

# `datetime.fromisoformat` takes any character between date and time, and so reads the quoted
# milliseconds "1701011200000" as a day in the year 1701.
_ISO_8601 = re.compile(
    r"""
    (?P<date> \d{4}-\d\d-\d\d | \d{8} | \d{4}-W\d\d-\d | \d{4}W\d{3} )
    (?: [Tt ] (?P<hour>\d\d)
        (?: (?P<colon>:?) (?P<minute>\d\d) (?: (?P=colon) (?P<second>\d\d) (?: [.,](?P<fraction>\d++) )? )? )?
        (?: (?: [Zz] | [ ]? (?P<sign>[+-]) (?P<offset_hour>\d\d) (?: :? (?P<offset_minute>\d\d) )? )
            (?: \[ [\w/+:-]+ \] )?  # Java and Neo4j add the zone's name, which the offset makes needless.
        )?
    )?
    """,
    re.VERBOSE | re.ASCII,
)


def parse_time(text: str) -> int:
    """The milliseconds of an ISO 8601 date or date-time. No offset means UTC; finer digits are cut.

    Raises `ValueError` with the cause, which does not repeat the text.
    """
    parts = _ISO_8601.fullmatch(text)
    if parts is None:
        raise ValueError("expected an ISO 8601 date or date-time, such as 2026-01-05 or 2026-01-05T10:00:00Z")
    try:
        days = date.fromisoformat(parts["date"]).toordinal() - _EPOCH.toordinal()
    except ValueError:
        raise ValueError("the calendar has no such day") from None
    hour, minute, second, offset_hour, offset_minute = (
        int(digits or 0) for digits in parts.group("hour", "minute", "second", "offset_hour", "offset_minute")
    )
    if offset_hour > 23 or offset_minute > 59:
        raise ValueError("the offset from UTC must be within 23:59")
    offset = (offset_hour * 60 + offset_minute) * (-1 if parts["sign"] == "-" else 1)
    whole_seconds = days * _DAY + ((hour * 60 + minute - offset) * 60 + second) * 1000
    millisecond = int((parts["fraction"] or "")[:3].ljust(3, "0"))
    is_end_of_day = (hour, minute, second, millisecond) == (24, 0, 0, 0)
    is_leap_second = second == 60 and whole_seconds % _DAY == 0
    if (hour > 23 and not is_end_of_day) or minute > 59 or (second > 59 and not is_leap_second):
        raise ValueError("the clock has no such time")
    return whole_seconds + millisecond


def format_time(ts: int) -> str:
    """`2026-01-05T10:00:00Z`, with milliseconds if there are any. Beyond the years 1 to 9999, the number."""
    if not _FIRST_DATED <= ts <= _LAST_DATED:
        return str(ts)
    moment = _EPOCH + timedelta(milliseconds=int(ts))
    return moment.isoformat(timespec="milliseconds" if ts % 1000 else "seconds") + "Z"
