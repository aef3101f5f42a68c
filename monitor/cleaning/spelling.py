"""Typos, and text that was decoded in the wrong encoding."""

import re
from collections.abc import Iterable

from rapidfuzz.distance import OSA

# What UTF-8 looks like when it is read as Windows-1252, and the mark for bytes that could not be read.
BROKEN_ENCODING = "[ÃÂ][¡-¿]|Ã[Ÿœ–„‰]|â€|\ufffd"  # noqa: RUF001

_NOT_LETTERS, _DIGITS = re.compile(r"[\s_.,'-]+"), re.compile(r"[0-9]")
_LETTERS_FOR_AN_EDIT = 4


def is_variant(text: str, other: str) -> bool:
    """Whether they differ only in case, spaces and punctuation. In numbers, punctuation has a meaning."""
    if text.strip().casefold() == other.strip().casefold():
        return True
    return not _DIGITS.search(text) and _folded(text) == _folded(other) != ""


def is_near_miss(text: str, right: str) -> bool:
    """Whether it looks like a slip for `right`. Codes that differ only in their digits are different."""
    if is_variant(text, right):
        return True
    if len(right) < 3 or _DIGITS.sub("", text) == _DIGITS.sub("", right):
        return False
    most = max(1, len(right) // _LETTERS_FOR_AN_EDIT)
    return OSA.distance(text, right, score_cutoff=most) <= most


def meant_by(text: str, choices: Iterable[str]) -> str | None:
    """The nearest choice for which it is a slip, if one is nearest."""
    near = sorted(
        (0 if is_variant(text, choice) else OSA.distance(text, choice), choice)
        for choice in choices
        if choice != text and is_near_miss(text, choice)
    )
    return near[0][1] if near and (len(near) == 1 or near[0][0] < near[1][0]) else None


def decoded_again(text: str) -> str | None:
    """`Köln` for `KÃ¶ln`."""
    for encoding in ("cp1252", "latin-1"):
        try:
            return text.encode(encoding).decode()
        except UnicodeError:
            continue
    return None


def _folded(text: str) -> str:
    return _NOT_LETTERS.sub("", text.casefold())
