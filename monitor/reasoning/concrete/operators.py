"""What operators and functions do to any values. None is null."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from monitor.expressions.functions import FUNCTIONS, identity
from monitor.expressions.host import Functions
from monitor.reasoning.budget import UndecidedError
from monitor.reasoning.concrete.graph import Element

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_ARITHMETIC: Mapping[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "NEGATE": operator.neg,
    "abs": abs,
}


def is_number(value: Any) -> bool:
    return type(value) in (int, float)


def are_equal(one: Any, other: Any) -> bool:
    return identity(one) == identity(other)


def apply(name: str, operands: Sequence[Any], functions: Functions) -> Any:
    match name:
        case "AND" | "OR":
            decisive = name == "OR"
            if any(operand is decisive for operand in operands):
                return decisive
            return not decisive if all(isinstance(operand, bool) for operand in operands) else None
        case "IS NULL" | "IS NOT NULL":
            return (operands[0] is None) == (name == "IS NULL")
        case "LIST":
            return list(operands)
    return None if None in operands else _apply_to_present(name, operands, functions)


def _apply_to_present(name: str, operands: Sequence[Any], functions: Functions) -> Any:
    left, right = operands[0], operands[-1]
    match name:
        case "=" | "<>":
            return are_equal(left, right) == (name == "=")
        case "NOT":
            return not left if isinstance(left, bool) else None
        case "IN":
            return identity(left) in map(identity, right) if isinstance(right, list) else None
        case "id":
            return left.id if isinstance(left, Element) else None
    if name in _ORDERINGS:
        is_ordered = all(map(is_number, operands)) or type(left) is type(right) is str
        return _ORDERINGS[name](left, right) if is_ordered else None
    if name in _ARITHMETIC:
        return _calculate(_ARITHMETIC[name], operands) if all(map(is_number, operands)) else None
    return FUNCTIONS[name](*operands) if name in FUNCTIONS else _call_users(name, operands, functions)


def _calculate(function: Callable[..., Any], operands: Sequence[Any]) -> Any:
    try:
        result = function(*operands)
    except (OverflowError, ZeroDivisionError):
        return None
    return result if isinstance(result, int) or math.isfinite(result) else None


def _call_users(name: str, operands: Sequence[Any], functions: Functions) -> Any:
    if name not in functions:
        raise UndecidedError(f"the function `{name}` was not given")
    try:
        return functions[name](*operands)
    except Exception as error:
        raise UndecidedError(f"the function `{name}` raised {type(error).__name__}: {error}") from error
