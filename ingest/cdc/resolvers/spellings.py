"""Neo4j's exports and its change records write one temporal value or point in different ways."""

import re
from collections.abc import Hashable
from typing import Any

from ingest.cdc.changes import Props

_CLOCK = re.compile(
    r"([-+]?\d{4,}-\d\d-\d\dT)?(\d\d:\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?(Z|[-+]\d\d:\d\d)?(\[[^\]]+\])?",
    re.ASCII,
)
_DURATION = re.compile(
    r"P(?=.)(?:(-?\d{1,18})Y)?(?:(-?\d{1,18})M)?(?:(-?\d{1,18})D)?"
    r"(?:T(?:(-?\d{1,18})H)?(?:(-?\d{1,18})M)?(?:(-?)(\d{1,18})(?:\.(\d{1,9}))?S)?)?",
    re.ASCII,
)
_SRIDS = {"cartesian": 7203, "cartesian-3d": 9157, "wgs-84": 4326, "wgs-84-3d": 4979}
_AXES = (("x", "longitude"), ("y", "latitude"), ("z", "height"))


def may_be_respelled(props: Props) -> bool:
    return any(type(value) in (str, list, dict) and _meaning(value) is not None for value in props.values())


def as_held(props: Props, before: Props, held: Props) -> Props:
    """A property that a change has not touched keeps the spelling that the graph has of the same value."""
    kept = {
        name: held[name]
        for name, value in props.items()
        if name in held and held[name] != value and before.get(name) == value
        if (meaning := _meaning(value)) is not None and meaning == _meaning(held[name])
    }
    return props | kept


def _meaning(value: Any) -> Hashable:
    """None for a value that has one spelling."""
    if isinstance(value, list):
        return tuple(map(_meaning, value)) if value and _meaning(value[0]) is not None else None
    if isinstance(value, dict):
        return _of_object(value)
    if not isinstance(value, str):
        return None
    if clock := _CLOCK.fullmatch(value):
        day, minute, second, fraction, offset, zone = clock.groups("")
        return day, minute, second or "00", fraction.rstrip("0"), offset.replace("+00:00", "Z"), zone
    if duration := _DURATION.fullmatch(value):
        *counts, sign, seconds, fraction = duration.groups("")
        years, months, days, hours, minutes = (int(each or 0) for each in counts)
        nanoseconds = int(f"{sign}{seconds or 0}{fraction:0<9}") + (hours * 60 + minutes) * 60 * 10**9
        return "duration", years * 12 + months, days, nanoseconds
    return None


def _of_object(value: Props) -> Hashable:
    parts = [value.get(name) for name in ("months", "days", "seconds", "nanoseconds")]
    if all(type(part) is int for part in parts):
        return "duration", parts[0], parts[1], value["seconds"] * 10**9 + value["nanoseconds"]
    srid = value.get("srid") or _SRIDS.get(str(value.get("crs")).lower())
    return srid and ("point", srid, *(value.get(axis, value.get(other)) for axis, other in _AXES))
