"""Operators and functions on strings."""

import re
from fractions import Fraction
from functools import cache

from tests.reference.kinds import only_on, whole


@cache
def edit_distance(left, right):
    above = list(range(len(right) + 1))
    for row, left_letter in enumerate(left, 1):
        costs = [row]
        for column, right_letter in enumerate(right):
            replace = above[column] + (left_letter != right_letter)
            costs.append(min(replace, above[column + 1] + 1, costs[-1] + 1))
        above = costs
    return above[-1]


@cache
def jaro_winkler(left, right):
    reach, partners = max(0, max(len(left), len(right)) // 2 - 1), []
    for place, letter in enumerate(left):
        near = range(max(0, place - reach), min(len(right), place + reach + 1))
        partners += [other for other in near if right[other] == letter and other not in partners][:1]
    if not partners:
        return float(left == right)
    common = len(partners)
    swaps = sum(right[one] != right[other] for one, other in zip(partners, sorted(partners), strict=True))
    jaro = (Fraction(common, len(left)) + Fraction(common, len(right)) + 1 - Fraction(swaps // 2, common)) / 3
    prefix = max(length for length in range(min(4, common) + 1) if left[:length] == right[:length])
    return float(jaro + prefix * (1 - jaro) / 10 if jaro > Fraction(7, 10) else jaro)


def _cutting(cut):
    def piece(text, *counts):
        counts = [whole(count) for count in counts]
        return (
            cut(text, *counts) if isinstance(text, str) and None not in counts and min(counts) >= 0 else None
        )

    return piece


ON_TEXTS = {
    # On the patterns that the tests use, this is what RE2 does.
    "=~": only_on(str, lambda text, pattern: bool(re.fullmatch(pattern, text, re.ASCII))),
    "STARTS WITH": only_on(str, str.startswith),
    "ENDS WITH": only_on(str, str.endswith),
    "CONTAINS": only_on(str, lambda text, piece: piece in text),
    **dict.fromkeys(["lower", "tolower"], only_on(str, str.lower)),
    **dict.fromkeys(["upper", "toupper"], only_on(str, str.upper)),
    "trim": only_on(str, str.strip),
    "substring": _cutting(lambda text, start, length=None: text[start:][:length]),
    "left": _cutting(lambda text, length: text[:length]),
    "right": _cutting(lambda text, length: text[::-1][:length][::-1]),
    "split": only_on(str, lambda text, separator: text.split(separator) if separator else list(text)),
    "replace": only_on(str, str.replace),
    "edit_distance": only_on(str, edit_distance),
    "jaro_winkler": only_on(str, jaro_winkler),
}
