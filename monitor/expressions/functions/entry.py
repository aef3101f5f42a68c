"""One entry of the registry."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from enum import Flag, auto
from functools import cached_property
from typing import Any

from monitor.expressions.values import Element
from monitor.language.model import Expression
from monitor.language.signatures import Arity, Signature


class Kind(Flag):
    """A set of kinds of value. `INTEGER` alone is a whole number, which host code gets as an `int`."""

    NULL = auto()
    BOOLEAN = auto()
    INTEGER = auto()
    FRACTION = auto()
    STRING = auto()
    LIST = auto()
    OBJECT = auto()
    ELEMENT = auto()


NULL, BOOLEAN, INTEGER, FRACTION, STRING, LIST, OBJECT, ELEMENT = Kind
NUMBER = INTEGER | FRACTION
VALUE = BOOLEAN | NUMBER | STRING | LIST | OBJECT

_TYPES: Mapping[Kind, tuple[type, ...]] = {
    NULL: (type(None),),
    BOOLEAN: (bool,),
    INTEGER: (int, float),
    STRING: (str,),
    LIST: (list,),
    OBJECT: (dict,),
    ELEMENT: (Element,),
}


@dataclass(frozen=True)
class Function:
    """An operator or a function. Called, it gives null for operands of other kinds than it `takes`."""

    name: str
    takes: Mapping[str, Kind]  # By the operand's name in the docs. Only with `NULL` does `host` see null.
    gives: Kind  # For operands that fit. With `NULL` if it can be null even then.
    host: Callable[..., Any]  # An overflow or a division by zero in it is null too.
    meaning: str = ""  # Its line in the docs, with the example. Operators are described by hand.
    example: tuple[str, str] = ("", "")  # An expression, and its value.
    _: KW_ONLY
    optional: int = 0  # How many of the last operands may be left out.
    is_variadic: bool = False  # The last operand may be repeated.
    spellings: str = ""  # Its names in other languages, which get a hint.
    is_reserved: bool = False
    makes_decimal: bool = False
    check: Callable[[Sequence[Expression]], None] | None = None
    # What the reasoner may assume, beside the kinds.
    bounds: tuple[int | None, int | None] = (None, None)
    is_symmetric: bool = False

    def __call__(self, *operands: Any) -> Any:
        if not all(map(frozenset.__contains__, self._types(len(operands)), map(type, operands))):
            return None
        given = self._with_integers(operands) if self._whole_positions else operands
        try:
            result = None if given is None else self.host(*given)
        except (OverflowError, ZeroDivisionError):
            return None
        return None if type(result) is float and not math.isfinite(result) else result

    def kinds(self, count: int) -> list[Kind]:
        """What each of so many operands may be."""
        kinds = list(self.takes.values())
        return (kinds + kinds[-1:] * count)[:count]

    @property
    def usage(self) -> str:
        names, least = list(self.takes), len(self.takes) - self.optional
        optional = "".join(f"[, {name}]" for name in names[least:])
        return f"{self.name}({', '.join(names[:least])}{optional}{', ...' if self.is_variadic else ''})"

    @property
    def signature(self) -> Signature:
        return Signature(
            Arity(len(self.takes) - self.optional, None if self.is_variadic else len(self.takes)),
            self.usage,
            takes_elements=any(ELEMENT in kind for kind in self.takes.values()),
            is_reserved=self.is_reserved,
            makes_decimal=self.makes_decimal,
            check=self.check,
        )

    def _types(self, count: int) -> list[frozenset[type]]:
        types = self._types_by_position
        return types + types[-1:] * count if self.is_variadic else types

    @cached_property
    def _types_by_position(self) -> list[frozenset[type]]:
        return [
            frozenset(each for part in kind for each in _TYPES.get(part, ())) for kind in self.takes.values()
        ]

    @cached_property
    def _whole_positions(self) -> list[int]:
        return [position for position, kind in enumerate(self.takes.values()) if kind & NUMBER == INTEGER]

    def _with_integers(self, operands: Sequence[Any]) -> list[Any] | None:
        whole = list(operands)
        for position in self._whole_positions:
            if position < len(whole) and type(whole[position]) is float:
                if not whole[position].is_integer():
                    return None
                whole[position] = int(whole[position])
        return whole
