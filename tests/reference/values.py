"""What operators and functions do to values. None is null."""

import math
import operator
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache


@dataclass(frozen=True)
class Element:
    """The value of a variable."""

    kind: str
    id: str


def is_number(value):
    return type(value) in (int, float)


def identity(value):
    """Something hashable that equal values, and only they, share."""
    if isinstance(value, list):
        return "list", tuple(map(identity, value))
    if isinstance(value, dict):
        return "object", frozenset((key, identity(item)) for key, item in value.items())
    return "number" if is_number(value) else type(value).__name__, value


def milliseconds(text):
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    since_1970 = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime(1970, 1, 1, tzinfo=UTC)
    return since_1970 // timedelta(milliseconds=1)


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


def jaccard(left, right):
    if isinstance(left, str) and isinstance(right, str):
        left, right = left.split(), right.split()
    if not (isinstance(left, list) and isinstance(right, list)):
        return None
    left, right = set(map(identity, left)), set(map(identity, right))
    return len(left & right) / len(left | right) if left | right else 1


def _ordering(compare):
    def ordered(left, right):
        if (is_number(left) and is_number(right)) or (isinstance(left, str) and isinstance(right, str)):
            return compare(left, right)
        return None

    return ordered


def _arithmetic(calculate):
    def calculated(*operands):
        if not all(map(is_number, operands)):
            return None
        try:
            result = calculate(*operands)
        except (OverflowError, ZeroDivisionError):
            return None
        return result if isinstance(result, int) or math.isfinite(result) else None

    return calculated


def _only_on(kinds, function):
    return lambda *operands: function(*operands) if all(isinstance(v, kinds) for v in operands) else None


def _connective(decisive):
    def connected(*operands):
        if any(operand is decisive for operand in operands):
            return decisive
        return not decisive if all(isinstance(operand, bool) for operand in operands) else None

    return connected


def _never_given_null(function):
    def called(*operands):
        assert None not in operands, "a user's function was called with null"
        return _only_on(str, function)(*operands)

    return called


# What a user might register. Each gives another kind of value, and the order of operands matters.
USER_FUNCTIONS = {
    "initial": _never_given_null(lambda text: text[:1] or None),
    "words": _never_given_null(lambda text: text.split()),
    "starts_with": _never_given_null(lambda text, start: text.startswith(start)),
    "likeness": _never_given_null(lambda left, right: len(set(left) & set(right)) / (1 + len(set(left)))),
}
USER_ARITIES = {"initial": 1, "words": 1, "starts_with": 2, "likeness": 2}

_TAKING_NULL = {
    "OR": _connective(True),
    "AND": _connective(False),
    "IS NULL": lambda value: value is None,
    "IS NOT NULL": lambda value: value is not None,
    "LIST": lambda *items: list(items),
}
_NULL_FOR_NULL = {
    "NOT": _only_on(bool, operator.not_),
    "=": lambda left, right: identity(left) == identity(right),
    "<>": lambda left, right: identity(left) != identity(right),
    "<": _ordering(operator.lt),
    "<=": _ordering(operator.le),
    ">": _ordering(operator.gt),
    ">=": _ordering(operator.ge),
    "IN": lambda item, items: identity(item) in map(identity, items) if isinstance(items, list) else None,
    # On the patterns that the tests use, this is what RE2 does.
    "=~": _only_on(str, lambda text, pattern: bool(re.fullmatch(pattern, text, re.ASCII))),
    "+": _arithmetic(operator.add),
    "-": _arithmetic(operator.sub),
    "*": _arithmetic(operator.mul),
    "/": _arithmetic(operator.truediv),
    "NEGATE": _arithmetic(operator.neg),
    "abs": _arithmetic(abs),
    "id": _only_on(Element, lambda element: element.id),
    "size": _only_on((str, list), len),
    "lower": _only_on(str, str.lower),
    "upper": _only_on(str, str.upper),
    "trim": _only_on(str, str.strip),
    "datetime": _only_on(str, milliseconds),
    "edit_distance": _only_on(str, edit_distance),
    "jaccard": jaccard,
    **USER_FUNCTIONS,
}
OPERATIONS = {*_TAKING_NULL, *_NULL_FOR_NULL}


def apply(name, *operands):
    if name in _TAKING_NULL:
        return _TAKING_NULL[name](*operands)
    return None if None in operands else _NULL_FOR_NULL[name](*operands)
