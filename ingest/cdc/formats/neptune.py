"""Amazon Neptune Streams in PG_JSON, as a relay forwards them: whole pages, or single records."""

import math
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

import msgspec

from ingest.cdc.changes import Change, Member, Place
from ingest.cdc.wire.framing import Framing, typed
from ingest.decoding.errors import EventError, described, quoted
from ingest.stream.source import Headers

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DATE_TYPES = ("date", "datetime")


class _Value(msgspec.Struct, rename="camel"):
    value: str | bool | int | float | None
    data_type: str = "String"


class _Data(msgspec.Struct):
    id: str
    type: Literal["vl", "vp", "e", "ep"]
    key: str
    value: _Value
    source: str | None = msgspec.field(name="from", default=None)
    target: str | None = msgspec.field(name="to", default=None)


class _EventId(msgspec.Struct, rename="camel"):
    commit_num: int
    op_num: int


class _Record(msgspec.Struct, rename="camel"):
    event_id: _EventId
    op: Literal["ADD", "REMOVE"]
    data: _Data
    commit_timestamp: int | None = None
    commit_timestamp_in_millis: int | None = None  # As the SDK and the CLI name it.
    is_last_op: bool = False


class _Page(msgspec.Struct):
    records: list[_Record] | None = None


_PAGE, _RECORD = msgspec.json.Decoder(_Page), msgspec.json.Decoder(_Record)


class Neptune:
    def __init__(self, framing: Framing) -> None:
        self._framing = framing

    def decode(self, place: Place, key: bytes | None, value: bytes | None, headers: Headers) -> list[Change]:
        if value is None:
            return []
        text, what = self._framing.opened(value)[0], "a record of Neptune Streams"
        records = typed(_PAGE, text, what).records
        return [
            _change(place, each) for each in ([typed(_RECORD, text, what)] if records is None else records)
        ]


def _change(place: Place, record: _Record) -> Change:
    data, commit, index = record.data, record.event_id.commit_num, record.event_id.op_num
    value, is_date = _value(data.value), data.value.data_type.lower() in _DATE_TYPES
    if data.type in ("vl", "e") and not isinstance(value, str):
        raise EventError(f"a label is {described(value)}; expected a string")
    if data.type == "e" and (data.source is None or data.target is None):
        raise EventError('an edge needs "from" and "to"')
    ts = record.commit_timestamp_in_millis if record.commit_timestamp is None else record.commit_timestamp
    return Change(
        place,
        place.timestamp if ts is None else ts,
        Member(record.op == "ADD", data.type, data.id, data.key, value, data.source, data.target, is_date),
        f"{data.type[0]}/{data.id}",
        "neptune",
        (commit, index),
        f"neptune/{commit}",
        index,
        index if record.is_last_op else None,
        is_timed=ts is not None,
    )


def _value(typed_value: _Value) -> Any:
    value, type_ = typed_value.value, typed_value.data_type.lower()
    try:
        if type_ in _DATE_TYPES and type(value) is int:
            return (_EPOCH + timedelta(milliseconds=value)).isoformat().replace("+00:00", "Z")
        if not isinstance(value, str):
            return value
        if type_ in ("byte", "short", "int", "integer", "long"):
            return int(value)
        if type_ in ("float", "double"):
            return number if math.isfinite(number := float(value)) else None
        return {"true": True, "false": False}[value.lower()] if type_ in ("bool", "boolean") else value
    except (ValueError, OverflowError, KeyError):
        raise EventError(f"{described(value)} is no {quoted(typed_value.data_type)}") from None
