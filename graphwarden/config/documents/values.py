"""Entries as the values of properties."""

import re
from typing import Any

from graphwarden.config.documents.entry import Entry
from ingest.decoding.errors import EventError
from ingest.decoding.values import parse_json
from monitor.language.errors import quoted

_JSON_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]+)?")
_BOOLEANS = {"true": True, "True": True, "TRUE": True, "false": False, "False": False, "FALSE": False}


def value_of(entry: Entry) -> Any:
    """Without quotes, what JSON would take for a number, a boolean or null is one. All else is text."""
    if isinstance(entry.value, list):
        return [value_of(item) for item in entry.value]
    if isinstance(entry.value, dict):
        return {name: _member_value(name, member) for name, member in entry.value.items()}
    if entry.is_null:
        return None
    if entry.is_bare and _JSON_NUMBER.fullmatch(entry.value):
        try:
            return parse_json(entry.value.encode())
        except EventError as error:
            raise entry.error(str(error)) from None
    return _BOOLEANS.get(entry.value, entry.value) if entry.is_bare else entry.value


def _member_value(name: str, member: Entry) -> Any:
    """YAML reads `{age:17}` and `{price: 1,5}` with a key that has no value, and so as an absent property."""
    if member.is_bare and not member.value:
        fix = "put a space after each colon, and write `null` for an absent value"
        raise (member.key or member).error(f"the key {quoted(name)} has no value", fix)
    return value_of(member)
