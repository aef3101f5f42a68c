"""Users' names and values as text that a terminal shows and does not obey."""

import json
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain
from unicodedata import normalize

from monitor.language.model import Tolerance

_LONGEST_VALUE = 120
_BLANKS = re.compile(
    "[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u2800\u3164\ufe00-\ufe0f\uffa0\U000e0100-\U000e01ef]"
)
_EDGES_AT_AN_END = 3  # Of a walk that is too long to show whole.


def printable(text: str, keep: str = "") -> str:
    """With control and invisible characters spelled out, but for those in `keep`."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() or char in keep else ascii(char)[1:-1] for char in text)


def visible(text: str) -> str:
    """`printable`, which also spells out what Unicode calls printable though it leaves no mark."""
    return _BLANKS.sub(lambda found: ascii(found[0])[1:-1], printable(text))


def excerpt(text: str, rivals: Iterable[str] = (), width: int = _LONGEST_VALUE) -> tuple[str, str, str]:
    """About `width` characters: what comes before it differs from the most alike rival, that, and the rest.

    Without such a rival nothing differs, and the middle goes, since similar ids tend to differ at the end.
    """
    shared = ((_shared_length(text, each), each) for each in rivals if each != text)
    start, rival = max(shared, default=(0, ""))
    end = _shared_length(text[start:][::-1], rival[start:][::-1])
    is_alike = 2 * (start + end) >= max(min(len(text), len(rival)), 1)
    if not is_alike and (len(text) <= width or start < width // 2):
        return visible(_cut(text, width // 2, width // 2)), "", ""
    before, own, after = text[:start], text[start : len(text) - end], text[len(text) - end :]
    if len(text) > width:
        part = width // 6
        before, own, after = _cut(before, part, part), _cut(own, part, part), _cut(after, part, part)
    looks_alike = normalize("NFKC", text) == normalize("NFKC", rival)
    return visible(before), ascii(own)[1:-1] if looks_alike else visible(own), visible(after)


def _shared_length(one: str, other: str) -> int:
    differing = (at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differing, min(len(one), len(other)))


def _cut(text: str, first: int, last: int) -> str:
    return text if len(text) <= first + last else f"{text[:first]}…{text[-last:]}"


def _shortened(text: str) -> str:
    return "".join(excerpt(text))


def json_text(value: object) -> str:
    """As JSON, so that "1" and 1 look as different as they are."""
    return json.dumps(value, ensure_ascii=False)


def value_text(value: object, rivals: Iterable[object] = ()) -> str:
    """A long one keeps the place at which it differs from the `rivals`."""
    text = json_text(value)
    is_plain = len(text) <= _LONGEST_VALUE and text.isascii()
    return printable(text) if is_plain else "".join(excerpt(text, map(json_text, rivals)))


def values_text(values: Mapping[str, object], rivals: Collection[object] = ()) -> list[str]:
    return [
        f"{printable(name)} is absent"
        if value is None
        else f"{printable(name)} = {value_text(value, chain(values.values(), rivals))}"
        for name, value in values.items()
    ]


def match_text(match: Mapping[str, str]) -> str:
    """Such as `p=p1 d="drug 7"`."""
    return " ".join(f"{printable(name)}={id_text(element)}" for name, element in match.items())


def walk_stretches(walk: Sequence[str]) -> tuple[list[Sequence[str]], int]:
    """An entry of a violation's `paths` whole, or its start and its end; and how many edges are left out."""
    kept, left_out = 2 * _EDGES_AT_AN_END + 1, len(walk) // 2 - 2 * _EDGES_AT_AN_END
    return ([walk[:kept], walk[-kept:]], left_out) if left_out > 1 else ([walk], 0)


def walk_text(walk: Sequence[str]) -> str:
    """Such as `ann -[r1]- bob`. There are no arrows, since a walk may go against its edges."""
    stretches, left_out = walk_stretches(walk)
    return f" … {left_out:,} more edges … ".join(
        " ".join(f"-[{id_text(each)}]-" if at % 2 else id_text(each) for at, each in enumerate(stretch))
        for stretch in stretches
    )


def tolerance_text(tolerance: Tolerance) -> str:
    return f"{tolerance.amount}{'%' if tolerance.is_share else ''}"


def id_text(element: str) -> str:
    return value_text(element) if not element or " " in element or '"' in element else _shortened(element)


def subpattern_text(name: str) -> str:
    """For an entry of a violation's `missing`: what stands between its braces, or its name of `LET`."""
    return printable(name.partition("{")[2][:-1].strip() if name.endswith("}") else name)
