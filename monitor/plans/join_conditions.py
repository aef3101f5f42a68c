"""Finds, in the conditions between two sides, what an index can serve."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from monitor.language.model import Call, Expression, Operation
from monitor.language.printer import operator_text
from monitor.plans.terms import Belongs, Terms, as_key, comparisons, is_on, number_in, parts_on

MOST_INDEXED_EDITS = 16  # Probes grow with the cube of the distance, and filter less and less.

Sides = tuple[Belongs, Belongs]


@dataclass(frozen=True)
class Band:
    """`right - left` is from `low` to `high`."""

    left: Expression
    right: Expression
    low: float
    high: float
    scale: float  # The size of the constants involved, which bounds their rounding errors.


@dataclass(frozen=True)
class Edits:
    left: Expression
    right: Expression
    most: int


@dataclass(frozen=True)
class Overlap:
    left: Expression
    right: Expression
    least: float


Nearness = Band | Edits | Overlap


@dataclass(frozen=True)
class JoinCondition:
    """Two rows are partners if their keys are equal and the conditions hold. `near` follows from those."""

    keys: tuple[tuple[Expression, Expression], ...]
    near: Nearness | None
    conditions: Terms
    # What each side supplies: its keys, its value for `near`, and what else is read of it.
    left: Terms
    right: Terms

    @property
    def is_indexed(self) -> bool:
        return bool(self.keys) or self.near is not None


def split_condition(
    conditions: Terms, sides: Sides, keys: Iterable[tuple[Expression, Expression]] = (), carried: Terms = ()
) -> JoinCondition:
    """`keys` are known beforehand, and `carried` is worked out of each pair of partners."""
    equalities = {condition: equated(condition, sides) for condition in conditions}
    all_keys = (*keys, *[pair for pair in equalities.values() if pair])
    rest = tuple(condition for condition, pair in equalities.items() if pair is None)
    near = _best_nearness(rest, sides)
    left = tuple(as_key(one) for one, _ in all_keys) + ((near.left,) if near else ())
    right = tuple(as_key(other) for _, other in all_keys) + ((near.right,) if near else ())
    left, right = (
        lead + tuple(part for part in parts_on(side, rest + carried) if part not in lead)
        for lead, side in zip((left, right), sides, strict=True)
    )
    return JoinCondition(all_keys, near, rest, left, right)


def equated(condition: Expression, sides: Sides) -> tuple[Expression, Expression] | None:
    """The left and the right term of an equality between the sides."""
    for one, operator, other in comparisons(condition):
        if operator == "=" and is_on(sides[0], one) and is_on(sides[1], other):
            return one, other
    return None


def with_equal_keys(keys: set[Expression], conditions: Sequence[JoinCondition]) -> set[Expression]:
    """With all the keys that these conditions equate with them."""
    pairs = [set(map(as_key, key)) for on in conditions for key in on.keys]
    for _ in pairs:
        keys = keys.union(*(pair for pair in pairs if pair & keys))
    return keys


def _best_nearness(conditions: Terms, sides: Sides) -> Nearness | None:
    bands: dict[tuple[Expression, Expression], Band] = {}
    for condition in conditions:
        for one, operator, other in comparisons(condition):
            if similarity := _similarity(one, operator, other, sides):
                return similarity
            for band in _bands(one, operator, other, sides):
                known = bands.get((band.left, band.right), band)
                bands[band.left, band.right] = replace(
                    band,
                    low=max(band.low, known.low),
                    high=min(band.high, known.high),
                    scale=max(band.scale, known.scale),
                )
    return min(bands.values(), key=lambda band: band.high - band.low, default=None)


def _across(operands: Terms, sides: Sides) -> Iterator[tuple[Expression, Expression]]:
    for left, right in (operands, operands[::-1]):
        if is_on(sides[0], left) and is_on(sides[1], right):
            yield left, right


def _similarity(call: Expression, operator: str, limit: Expression, sides: Sides) -> Edits | Overlap | None:
    bound = number_in(limit)
    if bound is None or not isinstance(call, Call) or len(call.operands) != 2:
        return None
    for left, right in _across(call.operands, sides):
        if call.function == "edit_distance" and operator in ("<", "<=", "=") and bound <= MOST_INDEXED_EDITS:
            return Edits(left, right, max(math.ceil(bound) - 1 if operator == "<" else math.floor(bound), 0))
        if (
            call.function == "jaccard"
            and operator in (">", ">=", "=")
            and (bound, operator == ">") > (0, False)
        ):
            return Overlap(left, right, min(bound, 1))
    return None


def _bands(one: Expression, operator: str, other: Expression, sides: Sides) -> Iterator[Band]:
    """What `one <= other` implies. The other way round is the same comparison read backwards."""
    if operator not in ("<", "<="):
        return
    match one, number_in(one), other, number_in(other):
        case Call(
            function="abs", operands=(Operation(operator="-" | "DECIMAL -", operands=(a, b)),)
        ), _, _, float(limit):
            yield from _excess_at_most(a, b, limit, sides)
            yield from _excess_at_most(b, a, limit, sides)
        case Operation(operator="-" | "DECIMAL -", operands=(a, b)), _, _, float(limit):
            yield from _excess_at_most(a, b, limit, sides)
        case _, float(limit), Operation(operator="-" | "DECIMAL -", operands=(a, b)), _:
            yield from _excess_at_most(b, a, -limit, sides)
        case _:
            yield from _excess_at_most(one, other, 0, sides)


def _excess_at_most(one: Expression, other: Expression, limit: float, sides: Sides) -> Iterator[Band]:
    (one, added), (other, subtracted) = _without_offset(one), _without_offset(other)
    most, scale = limit - added + subtracted, abs(limit) + abs(added) + abs(subtracted)
    if is_on(sides[0], other) and is_on(sides[1], one):
        yield Band(other, one, -math.inf, most, scale)
    if is_on(sides[0], one) and is_on(sides[1], other):
        yield Band(one, other, -most, math.inf, scale)


def _without_offset(expression: Expression) -> tuple[Expression, float]:
    if isinstance(expression, Operation) and (sign := operator_text(expression)) in ("+", "-"):
        first, second = expression.operands
        if (offset := number_in(second)) is not None:
            return first, offset if sign == "+" else -offset
        if (offset := number_in(first)) is not None and sign == "+":
            return second, offset
    return expression, 0
