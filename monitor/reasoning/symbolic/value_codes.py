"""Between values and the solver's numbers.

Strings get rational ranks in their own order. The rationals are dense, so those given so far always
extend to all strings, and what is proved of ranks holds of strings.
"""

from bisect import bisect_left
from collections.abc import Hashable
from fractions import Fraction
from itertools import count
from string import ascii_lowercase
from typing import Any

from monitor.expressions.values import identity
from monitor.reasoning.budget import UndecidedError
from monitor.reasoning.symbolic.solver import real
from monitor.reasoning.symbolic.terms import Term

_RANK_GAP = 1024
_ENDINGS: list[str] = [*ascii_lowercase, *"0123456789ABC \1"]


class ValueCodes:
    def __init__(self) -> None:
        self._texts, self._ranks = [""], [Fraction(0)]
        self._numbers: dict[Hashable, Fraction] = {}  # Of lists and objects.
        self._composites: dict[tuple[str, Fraction], Any] = {}
        self._forms: dict[str, int] = {}

    def constant(self, value: Any) -> Term:
        if value is None:
            return Term("Null", "0.0", known=(None,))
        if isinstance(value, bool):
            return Term("Flag", real(value), known=(value,))
        if isinstance(value, str):
            return Term("Text", self.rank(value), known=(value,))
        if isinstance(value, int):
            return Term("Number", real(value), known=(value,))
        if isinstance(value, float):
            return Term("Number", real(value), "2" if repr(value) == "-0.0" else "1", known=(value,))
        kind = "Items" if isinstance(value, list) else "Object"
        if identity(value) not in self._numbers:
            self._keep(kind, max(self._numbers.values(), default=Fraction(0)) + 1, value)
        form = self._forms.setdefault(repr(value), len(self._forms))
        return Term(kind, real(self._numbers[identity(value)]), str(form), known=(value,))

    def rank(self, text: str) -> str:
        at = bisect_left(self._texts, text)
        if self._texts[at : at + 1] != [text]:
            below, is_last = self._ranks[at - 1], at == len(self._texts)
            self._ranks.insert(at, below + _RANK_GAP if is_last else (below + self._ranks[at]) / 2)
            self._texts.insert(at, text)
        return real(self._ranks[at])

    def text(self, rank: Fraction) -> str:
        """The string of that rank. It is made up if there is none yet."""
        at = bisect_left(self._ranks, rank)
        if self._ranks[at : at + 1] != [rank]:
            self._texts.insert(at, _between(self._texts[at - 1], self._texts[at : at + 1]))
            self._ranks.insert(at, rank)
        return self._texts[at]

    def value(self, kind: str, number: Fraction, form: Fraction) -> Any:
        """The nearest that there is: not every fraction is a number that a graph can hold."""
        match kind:
            case "Null":
                return None
            case "Flag":
                return number == 1
            case "Text":
                return self.text(number)
            case "Number":
                return _number(number, form)
        if (kind, number) not in self._composites:
            made_up = ([n] if kind == "Items" else {"k": n} for n in count())
            self._keep(kind, number, next(value for value in made_up if identity(value) not in self._numbers))
        return self._composites[kind, number]

    def _keep(self, kind: str, number: Fraction, value: Any) -> None:
        self._numbers[identity(value)], self._composites[kind, number] = number, value


def _number(number: Fraction, form: Fraction) -> int | float:
    if form == 2 and number == 0:
        return -0.0
    try:
        nearest = float(number)
    except OverflowError:
        return round(number)
    return int(number) if number.denominator == 1 and (form == 0 or nearest != number) else nearest


def _between(low: str, high: list[str]) -> str:
    """A short and readable string above `low`, and below the one in `high` if there is one."""
    stems = [low[:length] for length in range(len(low) + 1)]
    stems += [low + "\0" * length for length in range(1, len(high[0]) + 1 if high else 0)]
    # No ending is the least character, since nothing would fit between such a string and its stem.
    for text in (stem + ending for stem in stems for ending in _ENDINGS):
        if low < text and (not high or text < high[0]):
            return text
    raise UndecidedError("the conditions ask for a string between two that have none between them")
