"""Times, which are milliseconds since 1970 UTC, and their dates in a zone."""

import math
import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from monitor.expressions.functions.entry import INTEGER, NULL, NUMBER, STRING, Function
from monitor.language.errors import RuleError, quoted
from monitor.language.model import Constant, Expression
from monitor.language.suggestions import nearest
from snapshots.events.times import parse_time, zone_named, zone_names

_EPOCH, _MILLISECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(milliseconds=1)
# `parse_time` does not take seven digits for a date, since in an event they are likelier to be milliseconds.
_BARE_ORDINAL = re.compile(r"^([0-9]{4})(?=[0-9]{3}(?:[Tt ]|$))")
_SAMPLE = datetime(2004, 11, 22, 13, 14, 15, 160_000, UTC)


def _datetime(text: str, layout: str | None = None) -> int | None:
    try:
        if layout is None:
            return parse_time(_BARE_ORDINAL.sub(r"\1-", text))
        moment = datetime.strptime(text, layout)
    except (ValueError, re.error):  # A directive that is given twice fails as a regular expression.
        return None
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // _MILLISECOND


def _check_format(operands: Sequence[Expression]) -> None:
    match operands:
        case [_, Constant(str(layout)) as constant]:
            try:
                datetime.strptime(_SAMPLE.strftime(layout), layout)
                is_usable = "%" in layout
            except (ValueError, re.error):
                is_usable = False
            if not is_usable:
                fix = 'write a `strptime` format, such as `"%d/%m/%Y %H:%M:%S"`'
                raise RuleError(f"{quoted(layout)} is not a format for times", constant.place, fix)


def _check_zone(operands: Sequence[Expression]) -> None:
    match operands:
        case [_, Constant(str(name)) as constant] if zone_named(name) is None:
            meant = nearest(name, zone_names())
            fix = f'did you mean `"{meant}"`?' if meant else 'write `"Europe/Vienna"`, `"UTC"` or `"+02:00"`'
            raise RuleError(f"there is no time zone {quoted(name)}", constant.place, fix)


def _calendar(
    name: str, read: Callable[[datetime], Any], meaning: str, example: tuple[str, str], **more: Any
) -> Function:
    def host(time: int | float | str, zone_name: str = "UTC") -> Any:
        instant, zone = _datetime(time) if isinstance(time, str) else math.floor(time), zone_named(zone_name)
        if instant is None or zone is None:
            return None
        return read((_EPOCH + instant * _MILLISECOND).astimezone(zone))

    takes, gives = {"time": NUMBER | STRING, "zone": STRING}, INTEGER if "bounds" in more else STRING
    return Function(name, takes, gives | NULL, host, meaning, example, optional=1, check=_check_zone, **more)


ENTRIES = [
    Function(
        "datetime",
        {"s": STRING, "format": STRING},
        INTEGER | NULL,
        _datetime,
        "ISO 8601 text, or text in a `strptime` format, as milliseconds since 1970",
        ('datetime("02/01/1970", "%d/%m/%Y")', "86400000"),
        optional=1,
        is_reserved=True,
        check=_check_format,
        spellings="todate to_date to_timestamp localdatetime strptime",
    ),
    _calendar(
        "date",
        lambda moment: moment.date().isoformat(),
        "the day, as ISO 8601 text",
        ('date("2026-01-04T23:30Z", "Europe/Vienna")', '"2026-01-05"'),
    ),
    _calendar("year", lambda moment: moment.year, "the year", ("year(0)", "1970"), bounds=(1, 9999)),
    _calendar(
        "month", lambda moment: moment.month, "from 1 to 12", ('month("2026-03-09")', "3"), bounds=(1, 12)
    ),
    _calendar(
        "day", lambda moment: moment.day, "the day of the month", ('day("2026-060")', "1"), bounds=(1, 31)
    ),
    _calendar("hour", lambda moment: moment.hour, "from 0 to 23", ('hour(0, "+09:00")', "9"), bounds=(0, 23)),
    _calendar(
        "weekday",
        datetime.isoweekday,
        "from 1 for Monday to 7 for Sunday",
        ('weekday("2026-01-05")', "1"),
        bounds=(1, 7),
        spellings="dayofweek dow isodow",
    ),
]
