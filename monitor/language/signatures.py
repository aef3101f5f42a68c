"""What the parser knows of the functions that rules can call."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from monitor.language.errors import RuleError, quoted
from monitor.language.model import Expression
from monitor.language.tokens import KEYWORDS, is_plain_name


class Arity(NamedTuple):
    least: int
    most: int | None  # None for any number.

    def allows(self, count: int) -> bool:
        return self.least <= count <= (count if self.most is None else self.most)


@dataclass(frozen=True)
class Signature:
    """Of a function, or of an operator that is evaluated like one."""

    arity: Arity
    usage: str
    takes_elements: bool = False
    is_custom: bool = False
    is_reserved: bool = False  # No function of the user's may have its name.
    makes_decimal: bool = False  # A rule that calls it calculates in decimals.
    check: Callable[[Sequence[Expression]], None] | None = None  # Refuses a constant that can never work.


CustomFunctions = Mapping[str, int | Arity]  # By name in lower case, the number of operands.


@dataclass(frozen=True)
class Signatures:
    """`custom` is asked only for names that a rule calls, so it may load functions on demand."""

    built_in: Mapping[str, Signature]
    hints: Mapping[str, str]  # For the names of other languages, what to write.
    custom: CustomFunctions

    def find(self, name: str) -> Signature | None:
        """A user's function goes before a built-in one, so that adding one of those breaks no rule."""
        built_in = self.built_in.get(name)
        if (built_in and built_in.is_reserved) or (given := self.custom.get(name)) is None:
            return built_in
        arity = Arity(given, given) if isinstance(given, int) else given
        operands = "xyz"[: arity.least] if arity.least <= 3 else [f"x{n + 1}" for n in range(arity.least)]
        return Signature(arity, f"{name}({', '.join(operands)})", is_custom=True)

    @property
    def names(self) -> list[str]:
        return [*filter(str.islower, self.built_in), *self.custom]


def check_custom_names(names: Iterable[str], built_in: Mapping[str, Signature]) -> None:
    taken = {name for name, signature in built_in.items() if signature.is_reserved}
    for name in names:
        if not is_plain_name(name) or name.upper() in KEYWORDS:
            fix = "use letters, digits and `_`, and no keyword"
            raise RuleError(f"{quoted(name)} cannot be the name of a function", fix=fix)
        if name.lower() in taken:
            fix = "choose another name; those of functions ignore case"
            raise RuleError(f"there is already a function {quoted(name.lower())}", fix=fix)
        taken.add(name.lower())
