"""What the host's operators and functions do to values that are not null."""

import math
import operator
from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any

import re2
from rapidfuzz.distance import Levenshtein

from monitor.expressions import program as ops
from snapshots.events.times import parse_time

Function = Callable[..., Any]


def identity(value: Any) -> Hashable:
    """What equal values, and only they, have in common. Python alone takes true for 1."""
    if isinstance(value, list):
        return list, *map(identity, value)
    if isinstance(value, dict):
        return frozenset((key, identity(item)) for key, item in value.items())
    return (bool, value) if isinstance(value, bool) else value


def members(value: Any) -> set[Hashable] | None:
    """The set that `jaccard` sees in a string or a list."""
    if isinstance(value, str):
        return set(value.split())
    return set(map(identity, value)) if isinstance(value, list) else None


def _jaccard(left: Any, right: Any) -> float | None:
    one, other = members(left), members(right)
    if one is None or other is None or type(left) is not type(right):
        return None
    shared = len(one & other)
    return shared / (len(one) + len(other) - shared) if one or other else 1.0


@lru_cache(maxsize=256)
def _compiled(pattern: str) -> Any:
    options = re2.Options()
    options.log_errors = False
    try:
        return re2.compile(pattern, options)
    except re2.error:
        return None


def _matches(text: str, pattern: str) -> bool | None:
    """A pattern that comes from the data may be no pattern at all."""
    compiled = _compiled(pattern)
    return None if compiled is None else compiled.fullmatch(text) is not None


def _datetime(text: str) -> int | None:
    try:
        return parse_time(text)
    except ValueError:
        return None


def _on_strings(function: Function) -> Function:
    def guarded(*operands: Any) -> Any:
        return function(*operands) if type(operands[0]) is type(operands[-1]) is str else None

    return guarded


def _null_if_undefined(calculate: Function) -> Function:
    def calculated(*operands: Any) -> Any:
        try:
            return calculate(*operands)
        except (OverflowError, ZeroDivisionError):
            return None

    return calculated


def _approximate(number: int) -> float:
    largest = int(math.nextafter(math.inf, 0))
    return float(max(-largest, min(number, largest)))


# With the number of operands.
OPERATORS: dict[int, tuple[Function, int]] = {
    ops.ADD: (_null_if_undefined(operator.add), 2),
    ops.SUBTRACT: (_null_if_undefined(operator.sub), 2),
    ops.MULTIPLY: (_null_if_undefined(operator.mul), 2),
    ops.DIVIDE: (_null_if_undefined(operator.truediv), 2),
    ops.NEGATE: (operator.neg, 1),
    ops.ABS: (abs, 1),
    ops.COMPARE: (lambda left, right: (left > right) - (left < right), 2),
    ops.APPROXIMATE: (_approximate, 1),
    ops.KEY: (lambda number: int(number) if number.is_integer() else number, 1),
    ops.APPEND: (lambda items, item: [*items, item], 2),
}
FUNCTIONS: dict[str, Function] = {
    "=~": _on_strings(_matches),
    "datetime": _on_strings(_datetime),
    "edit_distance": _on_strings(Levenshtein.distance),
    "jaccard": _jaccard,
    "lower": _on_strings(str.lower),
    "size": lambda value: len(value) if isinstance(value, str | list) else None,
    "trim": _on_strings(str.strip),
    "upper": _on_strings(str.upper),
}
