"""From text to milliseconds, and from those to the calendar."""

import math
import re
from datetime import UTC, date, datetime, timedelta, timezone
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from tests.reference.kinds import is_number, only_on

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MILLISECOND = timedelta(milliseconds=1)

_zone_names = cache(available_timezones)


def _zone(name):
    if offset := re.fullmatch(r"([+-])([01]\d|2[0-3]):([0-5]\d)", name, re.ASCII):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3]))
        return timezone(ahead if offset[1] == "+" else -ahead)
    if name not in _zone_names():
        raise ValueError(name)
    return ZoneInfo(name)


def _by_month(ordinal):
    year, day = int(ordinal[1]), int(ordinal[2])
    found = date(year, 1, 1) + timedelta(days=day - 1)
    if found.year != year:
        raise ValueError(ordinal[0])
    return found.isoformat()


def _read(text, form):
    if form is not None:
        return datetime.strptime(text, form), UTC
    zone = UTC
    if suffixed := re.fullmatch(r"(.*)\[(.*)\]", text):
        text, zone = suffixed[1], _zone(suffixed[2])
    return datetime.fromisoformat(re.sub(r"^(\d{4})-?(\d{3})(?!\d)", _by_month, text, flags=re.ASCII)), zone


@cache
def milliseconds(text, form=None):
    try:
        moment, zone = _read(text, form)
    except (ValueError, OverflowError, re.error):
        return None
    return (moment.replace(tzinfo=moment.tzinfo or zone) - EPOCH) // MILLISECOND


def _calendar(field):
    def read(time, zone="+00:00"):
        time = milliseconds(time) if isinstance(time, str) else time
        if not (is_number(time) and isinstance(zone, str)):
            return None
        try:
            return field((EPOCH + math.floor(time) * MILLISECOND).astimezone(_zone(zone)))
        except (ValueError, OverflowError):
            return None

    return read


ON_DATES = {
    "datetime": only_on(str, milliseconds),
    "year": _calendar(lambda moment: moment.year),
    "month": _calendar(lambda moment: moment.month),
    "day": _calendar(lambda moment: moment.day),
    "hour": _calendar(lambda moment: moment.hour),
    "weekday": _calendar(datetime.isoweekday),
    "date": _calendar(lambda moment: moment.date().isoformat()),
}
