"""What an explanation consists of."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import msgspec

from monitor.engine.violation import Suspect, Violation
from monitor.expressions.values import Element


class Side(Protocol):
    """A violation, or its witness."""

    @property
    def ts(self) -> int: ...
    @property
    def match(self) -> Mapping[str, str]: ...
    @property
    def values(self) -> Mapping[str, Any]: ...


class Cell(NamedTuple):
    """One property of one element or, without a key, the whole element."""

    element: Element
    key: str | None = None

    def suspect(self) -> Suspect:
        return Suspect(self.element.id, self.key)


@dataclass(frozen=True)
class Blame:
    parts: list[str]  # Those of `REQUIRE` that fail.
    reads: frozenset[str]  # The texts of the values and variables that make them fail.
    undecided: list[str]  # Those that may fail too, but call a user's function that is not at hand.


class Term(msgspec.Struct, frozen=True, omit_defaults=True):
    """One match of a subpattern, or one sample of an element's past."""

    match: dict[str, str]  # Its own elements. An unnamed one is `_1`, `_2` and so on.
    value: Any = None  # What it adds to an aggregate.
    ts: int | None = None  # Of a sample.


class Evidence(msgspec.Struct, frozen=True, omit_defaults=True):
    """What lies behind a subpattern or an `OVER` in a failing part."""

    of: str  # Its name among the violation's values.
    terms: list[Term]  # The first of them, with the suspects' in front.
    count: int  # How many terms were found.
    is_cut: bool = False  # Whether the search stopped early, so that there may be more.
    looked_for: dict[str, Any] = {}  # What it asks its own elements to have: {"c.code": "AX"}.


class Variant(msgspec.Struct, frozen=True):
    """The members of a group that have one value."""

    value: Any
    count: int
    matches: list[dict[str, str]]  # The first few.
    is_outvoted: bool  # In a tie, all are.


class Vote(msgspec.Struct, frozen=True):
    """What a group says of one thing on which it should agree."""

    of: str
    count: int
    variants: list[Variant]  # The most common first. Of very many, the first and the last few.
    is_key: bool  # Whether the members should be one element, and are several.


@dataclass(frozen=True)
class Explanation:
    violation: Violation  # With its suspects.
    blame: Blame
    evidence: list[Evidence]
    votes: list[Vote]
    cells: list[Cell]  # The suspects, with nodes and edges told apart.
