"""Users' data as the text of a page. Nothing here makes markup: the templates escape all of it."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from operator import itemgetter
from urllib.parse import urlencode

from graphwarden.reports.text import excerpt, json_text, printable, visible
from monitor.engine.violation import Violation
from monitor.language.literals import UNITS
from monitor.language.tokens import KEYWORDS, Kind, tokenize
from snapshots.events.times import format_time
from snapshots.store.records import DeadLetter

_LONGEST_LINK = 2_000
_LONGEST_AT_A_GLANCE = 24  # In a shorter value, other letters or digits need no mark.
_RECORD_STRETCH = 1_000
_ODD_SPACES = re.compile("(^ +| +$|  +)")
_ODD_SPACES_IN_A_LINE = re.compile('^ +| +(?="?$)|(?<== ") +|  +')
_RTL_LETTERS = "\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc"
_RIGHT_TO_LEFT = re.compile(  # A whole string between its quotes, or else a run of words.
    f'(?<=[= ]")[^"]*[{_RTL_LETTERS}][^"]*(?=")|'
    f"[{_RTL_LETTERS}](?:[{_RTL_LETTERS} 0-9,.…]*[{_RTL_LETTERS}0-9])?"
)


def link(page: str, kept: Mapping[str, str] | None = None, /, **changed: object) -> str:
    """Relative, so that a proxy may serve the console under any path."""
    given = {name: value for name, value in {**(kept or {}), **changed}.items() if value}
    return f"{page}?{urlencode(given)}" if given else page


def group_link(member: Violation) -> str:
    """By its key, which outlasts any one member, unless that would make too long an address."""
    key = json_text(member.group)
    by_key = link("rule", name=member.rule, key=key)
    return by_key if len(by_key) <= _LONGEST_LINK else link("rule", name=member.rule, group=member.id)


def time_text(ts: int) -> str:
    return format_time(ts).replace("T", " ").replace("Z", " UTC")


def second_text(ts: int) -> str:
    return time_text(ts // 1000 * 1000)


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


def value_pieces(value: object, rivals: Iterable[object] = ()) -> Iterator[tuple[str, str]]:
    """Without a string's quotes, in pieces: plain, a `space` that is easily missed, or what `differs`."""
    if not isinstance(value, str):
        alike = (json_text(each) for each in rivals if isinstance(each, list | dict))
        before, own, after = excerpt(json_text(value), alike if isinstance(value, list | dict) else ())
    else:
        before, own, after = excerpt(
            json_text(value)[1:-1], (json_text(e)[1:-1] for e in rivals if isinstance(e, str))
        )
    if len(before + own + after) < _LONGEST_AT_A_GLANCE and own.isascii() and own.isalnum():
        before, own, after = before + own + after, "", ""
    spaces = {at for found in _ODD_SPACES.finditer(before + own + after) for at in range(*found.span())}
    kinds = [""] * len(before) + ["differs"] * len(own) + [""] * len(after)
    marked = (
        (f"{kind} space".strip() if at in spaces or (kind and char == " ") else kind, char)
        for at, (kind, char) in enumerate(zip(kinds, before + own + after, strict=True))
    )
    for kind, run in groupby(marked, itemgetter(0)):
        yield kind, "".join(char for _, char in run)


def id_pieces(element: str) -> Iterator[tuple[str, str]]:
    """Whole, so that it can be copied."""
    for at, piece in enumerate(_ODD_SPACES.split(visible(element) or '""')):
        yield "space" if at % 2 else "", piece


def spaced(text: str) -> str:
    """Where there can be no markup: with a sign for each space beside a quote, an end or another space."""
    return _ODD_SPACES_IN_A_LINE.sub(lambda found: "␣" * len(found[0]), text)


def isolated(text: str) -> str:
    """Where there can be no markup: right-to-left words cannot then move the quotes and signs around them."""
    return _RIGHT_TO_LEFT.sub("\u2068\\g<0>\u2069", text)


def record_pieces(letter: DeadLetter, is_whole: bool) -> Iterator[tuple[str, str]]:
    """Its start and its end, and the stretch around the place that the reason names, which `differs`."""
    text, reason = letter.raw.decode(errors="surrogateescape"), letter.reason
    if column := re.search(r"column (\d{1,9})", reason):
        start = min(int(column[1]), len(text)) - 1
        stop = start + 1
    elif byte := re.search(r"byte (\d{1,9})", reason):
        start = len(letter.raw[: int(byte[1])].decode(errors="surrogateescape")) - 1
        stop = start + 1
    else:  # A reason quotes the name or the value that is wrong. The last is the most exact.
        quoted = (each.removesuffix("...") for each in re.findall('"([^"]+)"', reason)[::-1])
        start, stop = next(
            ((at, at + len(each)) for each in quoted if (at := text.find(f'"{each}') + 1)), (0, 0)
        )
    start = max(start, 0)
    for kind, piece in (("", text[:start]), ("differs", text[start:stop]), ("", text[stop:])):
        if len(piece) > 2 * _RECORD_STRETCH and not is_whole:
            yield kind, _record_text(piece[:_RECORD_STRETCH])
            yield "gap", f" … {len(piece) - 2 * _RECORD_STRETCH:,} characters … "
            piece = piece[-_RECORD_STRETCH:]
        yield kind, _record_text(piece)


def _record_text(text: str) -> str:
    return printable(text.encode(errors="surrogateescape").decode(errors="backslashreplace"), keep="\n")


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
