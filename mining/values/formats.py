"""A property's format: a well-known one, or a regular expression learnt from the shapes of its texts.

A text's shape is its runs of digits and of letters, with the characters between them: `9:9 a.a.` for
`7:10 p.m.`. Each run of a common shape then becomes a word, a choice of words, or a class with a length.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from mining.model import Settings
from mining.proposal import Proposal
from mining.values import names
from mining.values.demands import demand
from mining.values.profile import LEAST_VALUES, Column, time_in
from monitor.language.literals import string_text

_WELL_KNOWN = {
    "an e-mail address": r"[^@ ]+@[^@ ]+\.[A-Za-z]{2,}",
    "a URL": r"https?://[^ ]+",
    "a UUID": r"(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}",
    "an IPv4 address": r"\d{1,3}(\.\d{1,3}){3}",
}
_RUNS = re.compile(r"[0-9]+|[A-Za-z]+|.", re.DOTALL)
_LETTERS, _DIGITS = re.compile(r"[A-Za-z]+"), re.compile(r"[0-9]+")
_CODE = re.compile(r"([A-Za-z]{1,6}[-_])?([0-9A-Za-z]+)")
_SPECIAL = re.compile(r"[.^$*+?()\[\]{}|\\]")
_SPECIMENS = {
    r"\d": "1234567890",
    "[A-Z]": "ABCDEF",
    "[a-z]": "abcdef",
    "[A-Za-z]": "Abcdef",
    "[A-Z0-9]": "AB12",
}
_MOST_SHAPES, _MOST_RUNS, _MOST_WORDS, _LONGEST = 3, 16, 3, 80
_COMMON_SHAPE = 0.04
_CLIFF = 3  # The last shape that is right must be so many times as common as the first that is not.
_NEARLY_ALL = 0.95
_DIGITS_IN_CODES = 0.005  # Codes of capitals often turn to digits once the letters run out.
_LEAST_FITTING = 0.7  # Where the rest is a right value with something around it.


class _Format(NamedTuple):
    pattern: str
    is_distinctive: bool  # Whether it is more than one run of letters or digits.


def format_rule(column: Column, settings: Settings) -> Proposal | None:
    texts, read = column.real_texts, column.read
    size = sum(texts.values())
    if size < LEAST_VALUES or 2 * column.text_count < column.size:
        return None
    # Twice the usual misses: a format is far less likely to hold by accident than a dependency is.
    allowed = 2 * settings.allowed_misses(size)
    if (misses := sum(count for text, count in texts.items() if time_in(text) is None)) <= 2 * allowed:
        require = f"datetime({read}) IS NOT NULL"
        return demand(column, "format", "is an ISO date", require, 0.85 if misses else 0.35, is_weak=True)
    for noun, pattern in _WELL_KNOWN.items():
        if (misses := sum(_misfits(pattern, texts).values())) <= allowed:
            require, interest = f"{read} =~ {string_text(pattern)}", 0.95 if misses else 0.7
            return demand(column, "format", f"is {noun}", require, interest, is_weak=True)
    if len(texts) < LEAST_VALUES // 2:
        return None
    options = [
        (found, _misfits(found.pattern, texts)) for found in (_of_shapes(texts), _of_code(texts)) if found
    ]
    if not options:
        return None
    found, misfits = min(options, key=lambda option: sum(option[1].values()))
    misses, is_code = sum(misfits.values()), names.says(column.key, names.CODE)
    if misses > allowed:
        wrapped = sum(count for text, count in misfits.items() if re.search(found.pattern, text))
        if not found.is_distinctive or misses - wrapped > allowed or misses > (1 - _LEAST_FITTING) * size:
            return None
    if not (misses or is_code or (found.is_distinctive and "{" in found.pattern)):
        return None
    interest = 0.8 if misses or column.null_words else 0.65 if is_code else 0.4
    require = f"{read} =~ {string_text(found.pattern)}"
    return demand(
        column, "format", f"is written like {_specimen(found.pattern)!r}", require, interest, is_weak=True
    )


def _specimen(pattern: str) -> str:
    """A made-up text of the format. A rule's sentence reaches alerts, where a real value does not belong."""

    def filled(found: re.Match[str]) -> str:
        characters = _SPECIMENS.get(found[1], "a1b2c3" if "-" in found[1] else found[1][1])
        return (characters * _LONGEST)[: int(found[3]) if found[3] else 2 if found[2] else 1]

    first = re.split(r"(?<!\\)\|", re.sub(r"(?<!\\)\((\w+)[\w|]*\)", r"\1", pattern))[0]
    filling = re.sub(r"(\\d|(?<!\\)\[[\w-]+\])(\+|\{(\d+)\})?", filled, first)
    return re.sub(r"\\(.)", r"\1", filling)


def _misfits(pattern: str, texts: Mapping[str, int]) -> dict[str, int]:
    fits = re.compile(pattern, re.ASCII).fullmatch
    return {text: count for text, count in texts.items() if not fits(text)}


def _of_shapes(texts: Mapping[str, int]) -> _Format | None:
    """Shapes are counted by rows, so a shape is right if it is common, however few its values."""
    by_shape: dict[str, dict[str, int]] = defaultdict(dict)
    for text, count in texts.items():
        by_shape[_DIGITS.sub("9", _LETTERS.sub("a", text))][text] = count
    sizes = Counter({shape: sum(alike.values()) for shape, alike in by_shape.items()})
    ranked = sizes.most_common(_MOST_SHAPES + 1)
    common = [shape for shape, count in ranked[:_MOST_SHAPES] if count >= _COMMON_SHAPE * sizes.total()]
    if not common or any("9" not in shape or len(shape) > _MOST_RUNS for shape in common):
        return None  # Words alone are prose or names, which have no format.
    if len(ranked) > len(common) and _CLIFF * ranked[len(common)][1] > sizes[common[-1]]:
        return None
    if any("a a a" in shape or not shape.isascii() or not shape.isprintable() for shape in common):
        return None
    patterns = [_of_shape(by_shape[shape]) for shape in common]
    if all(re.fullmatch(r"-?9(\.9)?", shape) for shape in common) and common != ["9"]:
        return None  # Numbers have a rule of their own.
    pattern = "|".join(patterns)
    return _Format(pattern, len(common[0]) > 1) if len(pattern) <= _LONGEST else None


def _of_shape(texts: Mapping[str, int]) -> str:
    places: dict[int, Counter[str]] = defaultdict(Counter)
    for text, count in texts.items():
        for place, run in enumerate(_RUNS.findall(text)):
            places[place][run] += count
    return "".join(map(_of_run, places.values()))


def _of_run(runs: Counter[str]) -> str:
    first, size = next(iter(runs)), runs.total()
    if first.isdigit():
        return r"\d" + _length(runs)
    if not first.isalpha():
        return _SPECIAL.sub(r"\\\g<0>", first)
    words = sorted(run for run, count in runs.most_common(_MOST_WORDS) if count >= _COMMON_SHAPE * size)
    others = [count for run, count in runs.items() if run not in words]
    if sum(others) <= (1 - _NEARLY_ALL) * size and max(others, default=0) <= max(1, size / 100):
        if len(words) == 1:
            return words[0]
        return f"[{''.join(words)}]" if max(map(len, words)) == 1 else f"({'|'.join(words)})"
    return _class_of(runs) + _length(runs)


def _of_code(texts: Mapping[str, int]) -> _Format | None:
    """Letters and digits in any order but of one length, perhaps after a prefix."""
    prefixes, bodies, size = Counter[str](), Counter[str](), sum(texts.values())
    for text, count in texts.items():
        if found := _CODE.fullmatch(text):
            prefixes[found[1] or ""] += count
            bodies[found[2]] += count
    if 2 * max(prefixes.values(), default=0) < size or (length := _length(bodies)) == "+":
        return None
    prefix, characters = prefixes.most_common(1)[0][0], _class_of(bodies)
    return (
        None if characters in ("[a-z]", "[A-Za-z]") else _Format(prefix + characters + length, bool(prefix))
    )


def _class_of(runs: Counter[str]) -> str:
    """With each range that more than a few of them draw on."""

    def uses(characters: str) -> bool:
        search = re.compile(f"[{characters}]").search
        least = _DIGITS_IN_CODES if characters == "0-9" else 1 - _NEARLY_ALL
        return sum(count for run, count in runs.items() if search(run)) > least * runs.total()

    lower = "a-z" if uses("g-z") or not uses("0-9") else "a-f"
    ranges = "".join(filter(uses, ("A-Z", lower, "0-9")))
    return r"\d" if ranges == "0-9" else f"[{ranges}]"


def _length(runs: Counter[str]) -> str:
    """Fixed if nearly all have it, unless they are numbers that have merely grown to it."""
    lengths = Counter[int]()
    for run, count in runs.items():
        lengths[len(run)] += count
    [(length, count)] = lengths.most_common(1)
    if count < _NEARLY_ALL * runs.total():
        return "+"
    is_padded = any(run[0] == "0" and len(run) > 1 for run in runs)
    if not is_padded and length < 4 and next(iter(runs)).isdigit():
        return "+"
    return "" if length == 1 else f"{{{length}}}"
