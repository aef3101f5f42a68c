"""Sets of code points, each a sorted tuple of the bounds of its half-open ranges.

`[0-9A-Z]` is `(48, 58, 65, 91)`. A code point is a member if an odd number of bounds are at or below it.

Named classes and case folding come from RE2 itself, because Python may have another version of Unicode.
"""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import re2

Charset = tuple[int, ...]

_END = 0x110000
ANY: Charset = (0, _END)
NEWLINE: Charset = (ord("\n"), ord("\n") + 1)


def union(charsets: Iterable[Charset]) -> Charset:
    ranges = sorted(pair for charset in charsets for pair in zip(charset[::2], charset[1::2], strict=True))
    bounds: list[int] = []
    for start, stop in ranges:
        if bounds and start <= bounds[-1]:
            bounds[-1] = max(bounds[-1], stop)
        else:
            bounds += start, stop
    return tuple(bounds)


def complement(charset: Charset) -> Charset:
    return tuple(sorted(set(charset) ^ set(ANY)))


def between(first: int, last: int, ignore_case: bool) -> Charset:
    """The code points from `first` to `last` inclusive, and their other cases if case is ignored."""
    return members(rf"\x{{{first:x}}}-\x{{{last:x}}}", True) if ignore_case else (first, last + 1)


@lru_cache(maxsize=1024)
def members(item: str, ignore_case: bool) -> Charset:
    """What RE2 matches with `[item]`, found by searching a text of code points in ascending order."""
    source = f"(?i:[{item}])" if ignore_case else f"[{item}]"
    runs = re2.compile(f"{source}+".encode()).findall(_candidates(source))
    return tuple(bound for run in map(bytes.decode, runs) for bound in (ord(run[0]), ord(run[-1]) + 1))


def _candidates(source: str) -> bytes:
    """The code points up to the class's highest member. Most classes need far fewer than all."""
    try:
        _, highest = re2.compile(source).possiblematchrange(8)
        stop = ord(highest.decode()) + 1
    except (re2.error, UnicodeDecodeError, TypeError):  # RE2 promises only some upper bound, if any.
        stop = _END
    points = np.arange(stop, dtype="<u4")
    return points[(points < 0xD800) | (points > 0xDFFF)].tobytes().decode("utf-32-le").encode()
