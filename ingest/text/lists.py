"""A list in one cell, as JSON, PostgreSQL and Python write it."""

import re
from typing import Any

from ingest.decoding.errors import EventError
from ingest.decoding.values import parse_json, plain_value
from ingest.text.cells import number_or_text

_ITEM = re.compile(
    r"""\s*+(?:"((?:[^"\\]|\\.)*+)"|'((?:[^'\\]|\\.)*+)'|([^,"{}\[\]]++))\s*+(?:,|\Z)""", re.DOTALL
)
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_CONTROLS = {"n": "\n", "t": "\t", "r": "\r"}
_WORDS = {"NULL": None, "None": None, "nan": None, "True": True, "False": False}
_PROPERTY_DEPTH = 3


def bracketed_items(text: str, *, as_text: bool = False) -> list[Any]:
    """With `as_text`, an item without quotes is not read as a number. Raises `EventError`."""
    if text[:1] + text[-1:] not in ("[]", "{}"):
        raise EventError("expected a list in brackets, or a `separator` in the mapping")
    if text.startswith("["):
        try:
            return list(plain_value(parse_json(text.encode()), _PROPERTY_DEPTH))
        except EventError:
            pass
    inner, at = text[1:-1].strip(), 0
    items: list[Any] = []
    while at < len(inner):
        if (item := _ITEM.match(inner, at)) is None:
            raise EventError("expected a flat list, with commas between its items")
        if item[3] is None:
            items.append(_ESCAPE.sub(lambda each: _CONTROLS.get(each[1], each[1]), item[1] or item[2] or ""))
        else:
            word = item[3].strip()
            items.append(_WORDS[word] if word in _WORDS else word if as_text else number_or_text(word))
        at = item.end()
    return items
