"""Users' data as the text of a page. Nothing here makes markup: the templates escape all of it."""

from collections.abc import Iterator, Mapping
from urllib.parse import urlencode

from graphwarden.reports.text import printable
from monitor.language.literals import UNITS
from monitor.language.tokens import KEYWORDS, Kind, tokenize
from snapshots.events.times import format_time

_LONGEST_RECORD = 2_000


def link(page: str, kept: Mapping[str, str] | None = None, /, **changed: object) -> str:
    """Relative, so that a proxy may serve the console under any path."""
    given = {name: value for name, value in {**(kept or {}), **changed}.items() if value}
    return f"{page}?{urlencode(given)}" if given else page


def time_text(ts: int) -> str:
    return format_time(ts).replace("T", " ").replace("Z", " UTC")


def length_text(milliseconds: int) -> str:
    """In its two largest units, such as `3h 20m`."""
    parts: list[str] = []
    for unit in ("d", "h", "m", "s"):
        count, milliseconds = divmod(milliseconds, UNITS[unit])
        if count or parts:
            parts.append(f"{count:,}{unit}" if count else "")
    return " ".join(parts[:2]).strip() or f"{milliseconds}ms"


def percent(share: float) -> str:
    """Rounded down, so that only a rule without exception has 100%."""
    return f"{int(round(share * 1000, 6)) / 10:g}%"


def record_text(raw: bytes) -> str:
    text = printable(raw[:_LONGEST_RECORD].decode(errors="backslashreplace"), keep="\n")
    return text if len(raw) <= _LONGEST_RECORD else f"{text}… ({len(raw):,} bytes in all)"


def coloured(rule: str) -> Iterator[tuple[str, str]]:
    """A rule's whole text in pieces, each with its kind."""
    end = 0
    for token in tokenize(rule):
        is_keyword = token.kind is Kind.WORD and token.text in KEYWORDS
        if is_keyword or token.kind in (Kind.STRING, Kind.NUMBER):
            yield "", rule[end : token.start]
            yield "keyword" if is_keyword else "literal", token.text
            end = token.start + len(token.text)
    yield "", rule[end:]
