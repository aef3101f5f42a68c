"""Users' names and values as text that a terminal shows and does not obey."""

import json
from collections.abc import Mapping, Sequence

from monitor.language.model import Tolerance

_LONGEST_VALUE = 120
_EDGES_AT_AN_END = 3  # Of a walk that is too long to show whole.


def printable(text: str, keep: str = "") -> str:
    """With control and invisible characters spelled out, but for those in `keep`."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() or char in keep else ascii(char)[1:-1] for char in text)


def _shortened(text: str) -> str:
    # Similar ids and URLs tend to differ at the end, so the middle goes.
    half = _LONGEST_VALUE // 2
    return printable(text if len(text) <= _LONGEST_VALUE else f"{text[:half]}…{text[-half:]}")


def value_text(value: object) -> str:
    """As JSON, so that "1" and 1 look as different as they are."""
    return _shortened(json.dumps(value, ensure_ascii=False))


def values_text(values: Mapping[str, object]) -> list[str]:
    return [
        f"{printable(name)} is absent" if value is None else f"{printable(name)} = {value_text(value)}"
        for name, value in values.items()
    ]


def match_text(match: Mapping[str, str]) -> str:
    """Such as `p=p1 d="drug 7"`."""
    return " ".join(f"{printable(name)}={_id_text(element)}" for name, element in match.items())


def walk_stretches(walk: Sequence[str]) -> tuple[list[Sequence[str]], int]:
    """An entry of a violation's `paths` whole, or its start and its end; and how many edges are left out."""
    kept, left_out = 2 * _EDGES_AT_AN_END + 1, len(walk) // 2 - 2 * _EDGES_AT_AN_END
    return ([walk[:kept], walk[-kept:]], left_out) if left_out > 1 else ([walk], 0)


def walk_text(walk: Sequence[str]) -> str:
    """Such as `ann -[r1]- bob`. There are no arrows, since a walk may go against its edges."""
    stretches, left_out = walk_stretches(walk)
    return f" … {left_out:,} more edges … ".join(
        " ".join(f"-[{_id_text(each)}]-" if at % 2 else _id_text(each) for at, each in enumerate(stretch))
        for stretch in stretches
    )


def tolerance_text(tolerance: Tolerance) -> str:
    return f"{tolerance.amount}{'%' if tolerance.is_share else ''}"


def _id_text(element: str) -> str:
    return value_text(element) if not element or " " in element or '"' in element else _shortened(element)


def subpattern_text(name: str) -> str:
    """For an entry of a violation's `missing`: what stands between its braces, or its name of `LET`."""
    return printable(name.partition("{")[2][:-1].strip() if name.endswith("}") else name)
