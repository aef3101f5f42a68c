"""Errors in rules, and how a message points at its place."""

import unicodedata
from collections.abc import Iterable

from monitor.language.model import Place
from snapshots.errors import GraphwardenError

EXCERPT_WIDTH = 120
QUOTE_WIDTH = 60


class RuleError(GraphwardenError):
    """A rule that cannot be used. `place` is None for a rule that was built without text."""

    def __init__(self, cause: str, place: Place | None = None, fix: str | None = None) -> None:
        super().__init__(cause, place, fix)
        self.cause = cause
        self.place = place
        self.fix = fix

    def __str__(self) -> str:
        return message_at(self.place, self.cause, self.fix)


def message_at(place: Place | None, cause: str, fix: str | None) -> str:
    """`file:line:column: cause`, then the line with carets under the place, then the fix."""
    lines = [printable(cause if place is None else f"{position(place)}: {cause}")]
    if place is not None:
        lines += _excerpt(place)
    if fix:
        lines.append(f"  fix: {printable(fix)}")
    return "\n".join(lines)


def position(place: Place) -> str:
    return f"{place.file}:{place.line}:{place.column}"


def quoted(text: str) -> str:
    """A user's text for use inside a message."""
    return f"`{text if len(text) <= QUOTE_WIDTH else text[: QUOTE_WIDTH - 3] + '...'}`"


def one_of(choices: Iterable[str]) -> str:
    *others, last = choices
    return f"{', '.join(others)} or {last}" if others else last


def printable(text: str) -> str:
    """The text with everything escaped that a terminal would obey or hide."""
    return text if text.isprintable() else "".join(map(_shown, text))


def _shown(character: str) -> str:
    if character.isprintable():
        return character
    if character == "\t" or unicodedata.category(character) == "Zs":
        return " "
    return character.encode("unicode_escape").decode()


def _excerpt(place: Place) -> list[str]:
    text, start = place.line_text, place.column - 1
    first = 0 if len(text) <= EXCERPT_WIDTH else max(0, start - EXCERPT_WIDTH // 2)
    last = first + EXCERPT_WIDTH
    end = min(start + place.width, last)
    before = ("..." if first else "") + printable(text[first:start])
    marked = printable(text[start:end])
    after = printable(text[end:last]) + ("..." if len(text) > last else "")
    number = str(place.line)
    return [
        f"  {number} | {before}{marked}{after}".rstrip(),
        f"  {' ' * len(number)} | {' ' * _cells(before)}{'^' * max(1, _cells(marked))}",
    ]


def _cells(text: str) -> int:
    """How wide the text is on a terminal."""
    spacing = (character for character in text if unicodedata.category(character) not in ("Mn", "Me"))
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in spacing)
