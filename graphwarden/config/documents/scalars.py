"""Entries as numbers, durations, times and choices."""

import re
from collections.abc import Sequence

from graphwarden.config.documents.entry import Entry
from monitor.language.errors import RuleError, one_of, quoted
from monitor.language.literals import duration_meant, duration_value
from monitor.language.suggestions import nearest
from snapshots.events.event import TIME_LIMIT
from snapshots.events.times import parse_time

_YES, _NO = ("true", "yes", "on", "1"), ("false", "no", "off", "0")


def choice(entry: Entry, choices: Sequence[str]) -> str:
    text = entry.text().strip()
    if text.lower() in choices:
        return text.lower()
    meant = nearest(text, choices)
    cause = f"{quoted(text)} is not {one_of(map(quoted, choices))}"
    raise entry.error(cause, meant and f"did you mean `{meant}`?")


def boolean(entry: Entry) -> bool:
    text = entry.text().strip()
    if text.lower() not in _YES + _NO:
        raise entry.error(f"{quoted(text)} is not `true` or `false`")
    return text.lower() in _YES


def count(entry: Entry, most: int = 2**62) -> int:
    text = entry.text().strip()
    if not re.fullmatch(r"[0-9][0-9_]{0,30}", text) or not (number := int(text.replace("_", ""))):
        raise entry.error(f"{quoted(text)} is not a whole number above 0", "write it in digits, as in `1000`")
    if number > most:
        raise entry.error(f"{quoted(text)} is more than {most:,}, which is the limit")
    return number


def duration_ms(entry: Entry) -> int:
    """Written as in a rule."""
    text = entry.text().strip()
    if not re.fullmatch(r"[0-9]+(\.[0-9]+)?[A-Za-z0-9]*", text):
        amount, _, unit = text.partition(" ")
        meant = duration_meant(amount, unit)
        cause = f"{quoted(text)} is not a duration, such as 250ms, 5s or 1m"
        raise entry.error(cause, meant and f"write `{meant}`")
    try:
        return duration_value(text)
    except RuleError as error:
        raise entry.error(error.cause, error.fix) from None


def time_ms(entry: Entry) -> int:
    """Written as an event's `ts` is."""
    text = entry.text().strip()
    if re.fullmatch(r"-?[0-9]{1,19}", text) and abs(int(text)) <= TIME_LIMIT:
        return int(text)
    return date_ms(entry)


def date_ms(entry: Entry) -> int:
    """An ISO 8601 date or date-time."""
    text = entry.text().strip()
    try:
        return parse_time(text)
    except ValueError as error:
        raise entry.error(f"{quoted(text)} is not a time: {error}") from None
