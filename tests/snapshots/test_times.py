from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from snapshots.events.event import TIME_LIMIT
from snapshots.events.times import format_time, parse_time

MIDNIGHT = 1_767_571_200_000  # 2026-01-05
TEN = MIDNIGHT + 36_000_000


@pytest.mark.parametrize(
    ("text", "ts"),
    [
        ("2026-01-05", MIDNIGHT),
        ("20260105", MIDNIGHT),
        ("2026-W02-1", MIDNIGHT),
        ("2026-W02", MIDNIGHT),
        ("2026-005T10:00", TEN),
        ("2026-01-05T11:00[Europe/Paris]", TEN),
        (
            "2026-10-25T02:30[Europe/Vienna]",
            1_792_888_200_000,
        ),  # The first of the two times that it is 02:30.
        ("2026-01-04T24:00:00", MIDNIGHT),
        ("2026-01-05T00:59:60+01:00", MIDNIGHT),
        ("2026-01-05T10", TEN),
        ("2026-01-05 10:00", TEN),
        ("2026-01-05t10:00:00z", TEN),
        ("20260105T100000Z", TEN),
        ("2026-01-05T15:30:00+05:30", TEN),
        ("2026-01-05 05:00:00 -0500", TEN),
        ("2026-01-05 11:00:00+01", TEN),
        ("2026-01-05T11:00+01:00[Europe/Paris]", TEN),
        ("2026-01-05T10:00:00,5", TEN + 500),
        ("2026-01-05T10:00:00.123999999Z", TEN + 123),
        ("1969-12-31T23:59:59.9999Z", -1),
    ],
)
def test_forms(text, ts):
    assert parse_time(text) == ts


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "ISO 8601"),
        ("01/05/2026", "ISO 8601"),
        ("1701011200000", "ISO 8601"),
        ("2026-01-05\n", "ISO 8601"),
        ("٢٠٢٦-01-05", "ISO 8601"),
        ("2026-01-05T10:00[Europe/Atlantis]", "no time zone"),
        ("2026-01-05T10:00[localtime]", "no time zone"),
        ("2026005", "ISO 8601"),
        ("2026-366", "no such day"),
        ("0001-000", "no such day"),
        ("1900-02-29", "no such day"),
        ("0000-01-01", "no such day"),
        ("2026-01-05T24:00:01", "no such time"),
        ("2026-01-05T10:60", "no such time"),
        ("2026-01-05T10:00:60", "no such time"),
        ("2026-01-05T10:00+24:00", "offset"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_time(text)


@settings(derandomize=True, deadline=None)
@given(st.datetimes(), st.integers(-1439, 1439))
def test_agrees_with_datetime_and_reads_what_it_writes(moment, offset_minutes):
    epoch, millisecond = datetime(1970, 1, 1, tzinfo=UTC), timedelta(milliseconds=1)
    zoned = moment.replace(tzinfo=timezone(timedelta(minutes=offset_minutes)))
    assert parse_time(zoned.isoformat()) == (zoned - epoch) // millisecond
    ts = parse_time(moment.isoformat())
    assert parse_time(format_time(ts)) == ts


@pytest.mark.parametrize(
    ("ts", "text"),
    [
        (TEN, "2026-01-05T10:00:00Z"),
        (-1, "1969-12-31T23:59:59.999Z"),
        (-62_135_596_800_000, "0001-01-01T00:00:00Z"),
        (-62_135_596_800_001, "-62135596800001"),
        (253_402_300_799_999, "9999-12-31T23:59:59.999Z"),
        (253_402_300_800_000, "253402300800000"),
        (TIME_LIMIT, str(TIME_LIMIT)),
    ],
)
def test_any_time_can_be_shown(ts, text):
    assert format_time(ts) == text
