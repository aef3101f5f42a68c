"""Events and times as Python programs give them."""

from collections.abc import Iterable, Mapping
from datetime import date
from operator import attrgetter
from typing import Any

from graphwarden.api.values import plain
from ingest.decoding.objects import EventError, event_of
from snapshots.errors import GraphwardenError
from snapshots.events.event import Event


class InvalidEventError(GraphwardenError):
    """An event that cannot be applied. `position` counts from 0 in the events of one call."""

    def __init__(self, position: int, cause: str) -> None:
        super().__init__(position, cause)
        self.position = position
        self.cause = cause

    def __str__(self) -> str:
        return f"events[{self.position}]: {self.cause}"


def sorted_events(objects: Iterable[Mapping[str, Any]], first_open: int | None) -> list[Event]:
    """Valid events in stable order of time, none of them before `first_open`."""
    if isinstance(objects, Mapping | str | bytes):
        raise TypeError("events must be a list of dicts: put a single event in a list")
    events: list[Event] = []
    for position, obj in enumerate(objects):
        try:
            event = event_of(plain(obj), events[-1].ts if events else first_open or 0)
        except EventError as error:
            raise InvalidEventError(position, str(error)) from None
        if first_open is not None and event.ts < first_open:
            raise InvalidEventError(position, _too_late(event.ts, first_open))
        events.append(event)
    return sorted(events, key=attrgetter("ts"))


def _too_late(ts: int, first_open: int) -> str:
    advice = " To spread one time over several calls, pass seal=False." if ts == first_open - 1 else ""
    return f"ts {ts} is too late: all times before {first_open} have been judged.{advice}"


def time_of(time: int | str | date) -> int:
    """A time is written as an event's `ts` is."""
    if time is None:
        raise TypeError("a time is needed: milliseconds, ISO 8601 text or a datetime")
    try:
        return event_of({"op": "tick", "ts": plain(time)}, 0).ts
    except EventError as error:
        raise GraphwardenError(f"{time!r} is not a time: {error}") from None
