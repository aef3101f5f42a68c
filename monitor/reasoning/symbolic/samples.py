"""Values worth trying as operands of a function that the solver cannot see into."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from monitor.expressions.functions import dates
from monitor.expressions.functions.entry import STRING
from monitor.expressions.functions.registry import FUNCTIONS
from monitor.language.model import Constant, Expression, Operation

_MOST_FROM_RULES = 24
_LONGEST = 200
_TEXTS = ["", "a", "b", "A", " a", "ab", "abc", "a b", "a b c", "a b c d e", "wxyz"]
_DATES = ["1970-01-01", "2026-01-01", "2026-01-02", "2100-01-01"]
_ESCAPES = {"d": "0", "w": "a", "s": " ", "D": "a", "W": " ", "S": "a"}


def samples(name: str, parts: Sequence[Expression]) -> list[Any]:
    """For the function of that name, in rules with these expressions."""
    found = list(dict.fromkeys(text for part in parts for text in _suggested(part)))[:_MOST_FROM_RULES]
    texts = list(dict.fromkeys([*_TEXTS, *found, *(_DATES if FUNCTIONS.get(name) in dates.ENTRIES else ())]))
    if name in FUNCTIONS and set(FUNCTIONS[name].takes.values()) == {STRING}:
        return [None, *texts]
    if name == "MEMBER":
        keys = dict.fromkeys(key for part in parts for key in _member_keys(part))
        return [None, *(dict.fromkeys(keys, value) for value in (*texts, 0, 1, 2, True))]
    return [None, *texts, 0, 1, 2, [], [0], [1], [0, 1], ["a"], *([text] for text in found[:4])]


def _member_keys(part: Expression) -> Iterator[str]:
    match part:
        case Operation("MEMBER", (_, Constant(str(key)))):
            yield key


def _suggested(part: Expression) -> Iterator[str]:
    match part:
        case Operation("=~", (_, Constant(str(pattern)))):
            yield from (_likely_match(choice) for choice in pattern.split("|"))
        case Constant(str(text)):
            yield from (text, text.upper(), text + "a")
        case Constant(int(length)) if 0 < length < _LONGEST:
            yield from ("a" * length, "a" * (length + 1))


def _likely_match(pattern: str) -> str:
    """A guess, which is tested before it counts."""
    text = re.sub(r"\(\?\w*[:)]", "", pattern)
    text = re.sub(r"\[(\^?)(\\?.)[^]]*]", lambda found: "x" if found[1] else found[2], text)
    text = re.sub(r"(\\?.)\{(\d\d?)(,\d*)?}", lambda found: found[1] * int(found[2]), text)
    return re.sub(r"\\(.)|[*+?^$()]", lambda found: _ESCAPES.get(found[1], found[1]) or "", text)
