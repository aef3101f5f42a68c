"""Python's and numpy's values that JSON has no type for."""

from collections.abc import Mapping
from datetime import date, time, timedelta
from typing import Any
from uuid import UUID

import numpy as np

from ingest.decoding.objects import EventError
from ingest.decoding.values import plain_value

_MILLISECOND = timedelta(milliseconds=1)


def plain(value: Any) -> Any:
    """Times become ISO 8601 text, durations milliseconds, sets sorted lists. `event_of` judges the rest."""
    try:
        return _plain(value)
    except RecursionError:
        raise EventError("a value is nested too deeply, or holds itself") from None


def json_value(answer: Any) -> Any:
    """What a user's function returned, as a property would hold it."""
    if answer is None or type(answer) is bool:
        return answer
    try:
        return plain_value(plain(answer), 0)
    except EventError as error:
        raise TypeError(f"in its answer, {error}") from None


def _plain(value: Any) -> Any:
    if value is None or type(value) in (str, int, float, bool):
        return value
    match value:
        case Mapping():
            return {key: _plain(item) for key, item in value.items()}
        case np.ndarray() if value.ndim == 0:
            return _plain(value[()])
        case list() | tuple() | np.ndarray():
            return [_plain(item) for item in value]
        case set() | frozenset():
            return sorted(map(_plain, value), key=_place_in_a_set)
        case date() | time() | np.datetime64() | np.timedelta64() if value != value:
            return None  # Not a time, from numpy or pandas.
        case date() | time():
            return value.isoformat()
        case np.datetime64():
            return str(value)
        case timedelta():
            return _whole_if_possible(value / _MILLISECOND)
        case np.timedelta64() if np.datetime_data(value.dtype)[0] not in ("Y", "M"):
            return _whole_if_possible(float(value / np.timedelta64(1, "ms")))
        case UUID():
            return str(value)
    return value


def _place_in_a_set(item: Any) -> tuple[int, Any]:
    """Numbers, then strings, then the rest: any order would do, if equal sets get the same."""
    if isinstance(item, int | float | np.number) and item == item:
        return 0, item
    return (1, item) if isinstance(item, str) else (2, repr(item))


def _whole_if_possible(number: float) -> int | float:
    return int(number) if number.is_integer() else number
