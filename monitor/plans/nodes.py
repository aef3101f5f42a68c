"""What a plan is made of. Each part yields rows with the given `columns`, as they come and go."""

from collections.abc import Iterator
from dataclasses import dataclass

from monitor.language.model import Pattern, Rule, Subpattern, Window
from monitor.plans.join_conditions import JoinCondition
from monitor.plans.terms import Terms


@dataclass(frozen=True)
class Search:
    """The matches of a connected pattern. This alone reads the graph."""

    pattern: Pattern
    different: frozenset[str]  # The elements that no two may bind alike.
    induced: bool
    conditions: Terms
    columns: Terms


@dataclass(frozen=True)
class Join:
    left: "Relation"
    right: "Relation"
    tie: JoinCondition
    columns: Terms


@dataclass(frozen=True)
class Count:
    """Each row of `left`, given how many rows of `right` are tied to it, if `conditions` hold."""

    left: "Relation"
    right: "Relation"
    tie: JoinCondition
    subpattern: Subpattern
    # Counts from one cut up to the next are alike to the rule. With no cuts, every count matters.
    cuts: tuple[int, ...]
    conditions: Terms
    columns: Terms


Relation = Search | Join | Count


@dataclass(frozen=True)
class Pairing:
    """How a pair rule compares an earlier match (left) with a later one (right)."""

    window: Window
    tie: JoinCondition  # Its conditions hold of a pair that breaks the rule.
    # If not empty, a later match is broken just when a least or greatest of these breaks it.
    extremes: Terms
    subtracts: bool  # Whether rounding can spoil that for very large numbers.


@dataclass(frozen=True)
class Plan:
    """The columns of `rows` are the named variables, `shown`, and then both sides of `pairing`."""

    rule: Rule
    rows: Relation  # For a plain rule, only the matches that break it.
    shown: Terms
    values: dict[str, int]  # By their text, the columns that explain a violation.
    group: dict[str, int]
    wanted: dict[str, int]  # Of those `values`, the subpatterns that `REQUIRE` asks for, and how often.
    pairing: Pairing | None


def parts_of(relation: Relation) -> Iterator[Relation]:
    """Each part after those that feed it."""
    if not isinstance(relation, Search):
        yield from parts_of(relation.left)
        yield from parts_of(relation.right)
    yield relation
