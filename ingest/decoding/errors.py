"""Saying what is wrong with an event, in words that are safe to print."""

import json
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from snapshots.errors import GraphwardenError

_SHOWN_CHARACTERS = 60


class EventError(GraphwardenError):
    """An event is not valid. Whoever knows where it came from adds the place."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause


def printable(text: str, limit: int) -> str:
    """The first `limit` characters, with control characters and the like as escapes."""
    shown = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text[:limit])
    return shown + "..." if len(text) > limit else shown


def excerpt(raw: bytes, limit: int = 160) -> str:
    """The start of a line of any bytes."""
    return printable(raw[: 4 * limit + 1].decode(errors="backslashreplace").strip(), limit)


def quoted(text: str) -> str:
    return f'"{printable(text, _SHOWN_CHARACTERS)}"'


def described(value: Any) -> str:
    """A short name for a value, to follow "is"."""
    if isinstance(value, str):
        return quoted(value)
    if isinstance(value, int) and abs(value) >= 10**_SHOWN_CHARACTERS:
        return f"an integer of over {_SHOWN_CHARACTERS} digits"
    if value is None or isinstance(value, int | float):
        return json.dumps(value)
    if isinstance(value, Mapping):
        return "an object"
    return "a list" if isinstance(value, list | tuple) else f"a Python {type(value).__name__}"


def wrong(name: str, value: Any, expected: str) -> EventError:
    return EventError(f'"{name}" is {"missing" if value is None else described(value)}; expected {expected}')


def likely_meant(word: Any, choices: Iterable[str], synonyms: Mapping[str, str]) -> str | None:
    """The choice that `word` is another name for, or a slip of."""
    if not isinstance(word, str):
        return None
    from rapidfuzz.distance import OSA

    word = unicodedata.normalize("NFKC", word[:_SHOWN_CHARACTERS]).strip().lower()
    closest = min(choices, key=lambda choice: OSA.distance(word, choice))
    return synonyms.get(word) or (closest if OSA.distance(word, closest) <= len(closest) // 3 else None)
