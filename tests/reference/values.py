"""What operators and functions do to values. None is null."""

import operator

from tests.reference.arithmetic import IN_DECIMALS, ON_NUMBERS
from tests.reference.conversions import CONVERSIONS
from tests.reference.dates import ON_DATES
from tests.reference.kinds import Element, as_item, identity, is_number, only_on, type_of, whole
from tests.reference.texts import ON_TEXTS
from tests.reference.users import USER_ARITIES, USER_FUNCTIONS

__all__ = ["OPERATIONS", "QUANTIFIERS", "USER_ARITIES", "USER_FUNCTIONS", "apply"]


def _jaccard(left, right):
    if isinstance(left, str) and isinstance(right, str):
        left, right = left.split(), right.split()
    if not (isinstance(left, list) and isinstance(right, list)):
        return None
    left, right = set(map(identity, left)), set(map(identity, right))
    return len(left & right) / len(left | right) if left | right else 1


def _have_an_order(values):
    return all(map(is_number, values)) or all(isinstance(value, str) for value in values)


def _ordering(compare):
    return lambda *operands: compare(*operands) if _have_an_order(operands) else None


def _extreme(choose):
    def chosen(*operands):
        present = [operand for operand in operands if operand is not None]
        return choose(present) if present and _have_an_order(present) else None

    return chosen


def _connective(decisive):
    def connected(*operands):
        if any(operand is decisive for operand in operands):
            return decisive
        return not decisive if all(isinstance(operand, bool) for operand in operands) else None

    return connected


def _single(*truths):
    count = sum(truth is True for truth in truths)
    return count == 1 if count > 1 or all(isinstance(truth, bool) for truth in truths) else None


def _item(container, key):
    if isinstance(container, dict) and isinstance(key, str):
        return container.get(key)
    if isinstance(container, list) and whole(key) is not None and -len(container) <= key < len(container):
        return container[whole(key)]
    return None


_TAKING_NULL = {
    "OR": _connective(True),
    "AND": _connective(False),
    "IS NULL": lambda value: value is None,
    "IS NOT NULL": lambda value: value is not None,
    "LIST": lambda *items: as_item(list(items)),
    "typeof": type_of,
    "least": _extreme(min),
    "greatest": _extreme(max),
}
_NULL_FOR_NULL = {
    "NOT": only_on(bool, operator.not_),
    "=": lambda left, right: identity(left) == identity(right),
    "<>": lambda left, right: identity(left) != identity(right),
    "<": _ordering(operator.lt),
    "<=": _ordering(operator.le),
    ">": _ordering(operator.gt),
    ">=": _ordering(operator.ge),
    "IN": lambda item, items: identity(item) in map(identity, items) if isinstance(items, list) else None,
    "NOT IN": lambda item, items: apply("NOT", apply("IN", item, items)),
    "||": lambda left, right: left + right if {type(left), type(right)} in ({str}, {list}) else None,
    "ITEM": _item,
    "id": only_on(Element, lambda element: element.id),
    "size": only_on((str, list), len),
    "keys": only_on(dict, sorted),
    # Of an element, these two and `keys` read the graph, which is the evaluator's job.
    "labels": lambda _: None,
    "type": lambda _: None,
    "jaccard": _jaccard,
    **ON_NUMBERS,
    **ON_TEXTS,
    **ON_DATES,
    **CONVERSIONS,
    **USER_FUNCTIONS,
}
OPERATIONS = {*_TAKING_NULL, *_NULL_FOR_NULL, "coalesce", "CASE", "CASE OF", "HAS"}

# From the condition's value for each item, to the result.
QUANTIFIERS = {
    "any": _connective(True),
    "all": _connective(False),
    "none": lambda *truths: apply("NOT", apply("OR", *truths)),
    "single": _single,
}


def apply(name, *operands, decimal=False):
    if name in _TAKING_NULL:
        return _TAKING_NULL[name](*operands)
    if None in operands:
        return None
    return (IN_DECIMALS if decimal and name in IN_DECIMALS else _NULL_FOR_NULL)[name](*operands)
