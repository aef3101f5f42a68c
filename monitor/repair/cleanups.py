"""Mends a text that has the right value in it: with spaces, a unit, a slip or a broken encoding."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from monitor.cleaning.null_words import is_null_word
from monitor.cleaning.spelling import decoded_again, meant_by
from monitor.cleaning.units import number_in, quantity_in
from monitor.language.model import (
    Call,
    Constant,
    Expression,
    Operation,
    Property,
    Rule,
    conjuncts,
    is_read,
    walk,
)
from monitor.repair.columns import ColumnValues

_OFTEN_MISSING = 0.05
_ONE_UNIT = 0.95


class Cleanup(NamedTuple):
    value: Any
    reason: str


def tested_property(demand: Expression) -> Property | None:
    """The one property whose form a demand tests, without saying what its value is."""
    reads = {part for part in walk(demand) if is_read(part)}
    if len(reads) != 1 or not isinstance(read := reads.pop(), Property):
        return None
    match demand:
        case Operation("IN" | "NOT IN" | "=~", _) | Operation("NOT", (Operation("=~" | "IN", _),)):
            return read
        case Operation("IS NOT NULL", (Call(),)) | Operation(
            "=", (Call(), Constant()) | (Property(), Call())
        ):
            return read
    return None


def is_about_forms(rule: Rule) -> bool:
    return all(map(tested_property, conjuncts(rule.require)))


def cleanup(
    value: Any, demand: Expression, column: ColumnValues, holds: Callable[[Any], bool], *, may_remove: bool
) -> Cleanup | None:
    """`holds` says whether a value would meet the demand."""
    if not isinstance(value, str):
        return None
    if is_null_word(value):
        # Where nearly all have a value, this one has been lost, and removing the word would hide that.
        is_optional = may_remove and column.missing_share >= _OFTEN_MISSING
        return Cleanup(None, f"{value!r} stands for no value") if is_optional else None
    return next((each for each in _readings(value, demand, column) if holds(each.value)), None)


def _readings(text: str, demand: Expression, column: ColumnValues) -> Iterator[Cleanup]:
    yield Cleanup(text.strip(), "it has stray spaces")
    if (decoded := decoded_again(text)) not in (None, text):
        yield Cleanup(decoded, "it was read in the wrong encoding")
    number, reason = number_in(text.strip()), "it is a number written as text"
    if quantity := quantity_in(text):
        number, reason = quantity.number, "it has a unit stuck to it"
        if not _is_in_scale(quantity.number, quantity.unit, column):
            return
    if number is not None:
        digits = f"{number:.15g}"  # Without the noise of a double that was printed in full.
        yield Cleanup(digits, reason)
        yield Cleanup(int(digits) if digits.lstrip("-").isdigit() else float(digits), reason)
        return
    listed = [
        part.value for part in walk(demand) if isinstance(part, Constant) and isinstance(part.value, str)
    ]
    is_closed = isinstance(demand, Operation) and demand.operator == "IN"
    if meant := meant_by(text, listed if is_closed else column.commoner_than(text)):
        yield Cleanup(meant, f"{text!r} is a slip for this value")


def _is_in_scale(number: float, unit: str, column: ColumnValues) -> bool:
    """`5 kg` among grams is not 5. So all units must be one, and the number must lie among the bare ones."""
    if column.units[unit] < _ONE_UNIT * column.units.total():
        return False
    bare = column.numbers
    return not bare or bare[0] <= number <= bare[-1]
