"""Times as text: ISO 8601 to milliseconds since 1970 UTC, and back."""

import re
import zoneinfo
from datetime import date, datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache

_DAY = 86_400_000
_EPOCH = datetime(1970, 1, 1)
FIRST_DATED = (date.min.toordinal() - _EPOCH.toordinal()) * _DAY
LAST_DATED = (date.max.toordinal() + 1 - _EPOCH.toordinal()) * _DAY - 1

# `datetime.fromisoformat` takes any character between date and time, and so reads the quoted
# milliseconds "1701011200000" as a day in the year 1701.
_ISO_8601 = re.compile(
    r"""
    (?P<date> \d{4}-\d\d-\d\d | \d{8} | \d{4}-W\d\d(?:-\d)? | \d{4}W\d\d\d? | \d{4}-(?P<ordinal>\d{3}) )
    (?: [Tt ] (?P<hour>\d\d)
        (?: (?P<colon>:?) (?P<minute>\d\d) (?: (?P=colon) (?P<second>\d\d) (?: [.,](?P<fraction>\d++) )? )? )?
        (?P<offset> [Zz] | [ ]? (?P<sign>[+-]) (?P<offset_hour>\d\d) (?: :? (?P<offset_minute>\d\d) )? )?
        (?: \[ (?P<zone> [\w/+:-]+ ) \] )?  # Java and Neo4j add the zone's name. An offset goes before it.
    )?
    """,
    re.VERBOSE | re.ASCII,
)
_OFFSET = re.compile(r"(?P<sign>[+-])(?P<hour>[01][0-9]|2[0-3])(?::?(?P<minute>[0-5][0-9]))?")


def parse_time(text: str) -> int:
    """The milliseconds of an ISO 8601 date or date-time. No offset or zone means UTC; finer digits are cut.

    Raises `ValueError` with the cause, which does not repeat the text.
    """
    parts = _ISO_8601.fullmatch(text)
    if parts is None:
        raise ValueError("expected an ISO 8601 date or date-time, such as 2026-01-05 or 2026-01-05T10:00:00Z")
    try:
        days = _day_of(parts).toordinal() - _EPOCH.toordinal()
    except (ValueError, OverflowError):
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
    if parts["zone"] and not parts["offset"]:
        whole_seconds -= _offset_in(parts["zone"], whole_seconds)
    return whole_seconds + millisecond


def _day_of(parts: re.Match[str]) -> date:
    if not parts["ordinal"]:
        return date.fromisoformat(parts["date"])
    year = int(parts["date"][:4])
    day = date(year, 1, 1) + timedelta(int(parts["ordinal"]) - 1)
    if day.year != year:
        raise ValueError
    return day


def _offset_in(name: str, local: int) -> int:
    """For a time that the zone's clocks show twice or skip, the offset from before they changed."""
    if (zone := zone_named(name)) is None:
        raise ValueError("there is no time zone of that name")
    offset = zone.utcoffset(_EPOCH + timedelta(milliseconds=min(local, LAST_DATED)))
    return (offset or timedelta()) // timedelta(milliseconds=1)


@cache
def zone_names() -> frozenset[str]:
    """Without `localtime`, which differs between machines."""
    return frozenset(zoneinfo.available_timezones() - {"localtime"})


@lru_cache(maxsize=1024)
def zone_named(name: str) -> tzinfo | None:
    """By its name in the IANA database, or an offset such as `+02:00`."""
    if offset := _OFFSET.fullmatch(name):
        size = timedelta(hours=int(offset["hour"]), minutes=int(offset["minute"] or 0))
        return timezone(-size if offset["sign"] == "-" else size)
    if name in ("UTC", "Z"):
        return timezone(timedelta())
    return zoneinfo.ZoneInfo(name) if name in zone_names() else None


def format_time(ts: int) -> str:
    """`2026-01-05T10:00:00Z`, with milliseconds if there are any. Beyond the years 1 to 9999, the number."""
    if not FIRST_DATED <= ts <= LAST_DATED:
        return str(ts)
    moment = _EPOCH + timedelta(milliseconds=int(ts))
    return moment.isoformat(timespec="milliseconds" if ts % 1000 else "seconds") + "Z"
