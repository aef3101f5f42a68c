"""A test's events, times and values."""

import re
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import Any

from graphwarden.api.functions import properties_read
from graphwarden.config.documents.entry import Entry
from graphwarden.config.documents.scalars import duration_ms, time_ms
from graphwarden.config.documents.values import value_of
from ingest.decoding.objects import EventError, event_of
from ingest.files.log import InputError, SortedLog
from monitor.language.model import Rule
from snapshots.events.event import Event

_BATCH_SIZE = 32768
_TEXT_FIELDS = ("op", "type", "id", "label", "from", "to")
_FIELDS = ("ts", *_TEXT_FIELDS[1:], "labels", "props", "detach", "seq")


def events_of(entry: Entry, rules: Sequence[Rule]) -> list[Event]:
    """Each item is an event, or the path of an input. They are sorted as a log's are."""
    events: list[Event] = []
    for item in entry.one_or_more():
        if isinstance(item.value, str):
            events += _events_in_file(item, rules)
        else:
            events.append(_event(item, events[-1].ts if events else 0))
    return sorted(events, key=attrgetter("ts"))


def moment_of(entry: Entry) -> int:
    """A time, or a duration since time 0."""
    is_duration = re.fullmatch(r"[0-9.]+ ?[a-zA-SUVX-Z].*", entry.text().strip())  # T and W are ISO 8601's.
    return duration_ms(entry) if is_duration else time_ms(entry)


def _event(entry: Entry, default_ts: int) -> Event:
    """Unlike in a log, an unknown field is an error: a test with a slip in it would prove nothing."""
    fields = entry.fields(["op"], _FIELDS, {"properties": "write `props`"})
    obj = {name: _field_value(name, field) for name, field in fields.items() if not field.is_null}
    for kind, slip in (("node", "label"), ("edge", "labels")):
        if obj.get("type") == kind and slip in obj:
            raise fields[slip].error("a node has `labels`, a list, and an edge has one `label`")
    try:
        return event_of(obj, default_ts)
    except EventError as error:
        raise entry.error(str(error)) from None


def _field_value(name: str, field: Entry) -> Any:
    if name == "ts":
        return moment_of(field)
    if name == "labels":
        return [label.text() for label in field.items()]
    return field.value if name in _TEXT_FIELDS and isinstance(field.value, str) else value_of(field)


def _events_in_file(entry: Entry, rules: Sequence[Rule]) -> Iterator[Event]:
    try:
        log = SortedLog.read([str(entry.path().absolute())], properties=properties_read(rules))
    except InputError as error:
        raise entry.error(str(error)) from None
    with log:
        for batch in log.batches(_BATCH_SIZE):
            yield from batch
