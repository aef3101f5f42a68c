"""A plan is a tree of these nodes, one for each operator. Each yields signed rows with its `columns`."""

from collections.abc import Iterator
from dataclasses import dataclass

from monitor.language.model import (
    Call,
    EdgePattern,
    Expression,
    History,
    Operation,
    Pattern,
    Rule,
    Subpattern,
    Variable,
    Window,
)
from monitor.plans.join_conditions import JoinCondition
from monitor.plans.terms import WITNESS, Terms


class Node:
    columns: Terms

    @property
    def inputs(self) -> tuple["Node", ...]:
        """The first is the one whose rows are matches of the rule's own pattern."""
        return tuple(value for value in vars(self).values() if isinstance(value, Node))


@dataclass(frozen=True)
class Search(Node):
    """The matches of a connected pattern. This alone reads the graph."""

    pattern: Pattern
    different: frozenset[str]  # The elements that no two may bind alike.
    induced: bool
    conditions: Terms
    columns: Terms


@dataclass(frozen=True)
class Unit(Node):
    """The one match of the empty pattern, if `conditions` hold."""

    conditions: Terms
    columns: Terms


@dataclass(frozen=True)
class Join(Node):
    left: Node
    right: Node
    on: JoinCondition
    columns: Terms


@dataclass(frozen=True)
class Aggregate(Node):
    """Each row of `left` with the value of `read` over its partners in `right`, if `conditions` hold."""

    left: Node
    right: Node
    on: JoinCondition
    read: Subpattern | History
    term: Expression | None  # Of a row and its partner. With none, partners are only counted.
    conditions: Terms
    columns: Terms


@dataclass(frozen=True)
class Clock(Node):
    """Each row of `source` with the present result of a comparison with `now()`, if `conditions` hold."""

    source: Node
    test: Operation
    conditions: Terms
    columns: Terms


@dataclass(frozen=True)
class ElementHistory(Node):
    """An element and a past value, for each that `read` looks at.

    The source's columns are the element, its value and, for `OVER`, when it was updated.
    """

    source: Node
    read: History
    is_edge: bool
    columns: Terms


@dataclass(frozen=True)
class Reach(Node):
    """The `ends` of the walks from a seed or, if `is_backward`, to one.

    The rows of `steps` are the elements of one step. If `forgets_seeds`, a row has only the other end.
    """

    seeds: Node
    steps: Node
    walk: EdgePattern
    ends: tuple[Variable, Variable]  # What stands for the walk's source and its target.
    is_backward: bool
    forgets_seeds: bool
    conditions: Terms
    columns: Terms


@dataclass(frozen=True)
class Cycles(Node):
    """The nodes from which a walk without an upper bound leads back to them."""

    steps: Node
    walk: EdgePattern
    node: Variable
    conditions: Terms
    columns: Terms


# The columns of the nodes below start with the rule's variables. In their output, at most one row stands
# for each binding of those, and a row that replaces another comes after the retraction.


@dataclass(frozen=True)
class Distinct(Node):
    """The rows of `source` that stand at the end of each time, once each."""

    source: Node
    variables: Terms
    columns: Terms


@dataclass(frozen=True)
class PairWindow(Node):
    """The rows of `source` that break a pair rule together with a row in the window.

    The source's columns are `shown`, then `on.left` for the row as an earlier match, then `on.right`.
    """

    source: Node
    variables: Terms
    shown: Terms
    window: Window
    groups: Terms  # The `SAME` keys of `WHERE`.
    on: JoinCondition  # It holds of a pair that breaks the rule.
    # If not empty, a later match is broken just when a least or greatest of these breaks it.
    extremes: Terms
    subtracts: bool  # Whether rounding can spoil that for some numbers.

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", (*self.shown, Call(WITNESS, ())))


@dataclass(frozen=True)
class Grace(Node):
    """The rows of `source` whose binding has had a row for `duration` without a pause."""

    source: Node
    variables: Terms
    duration: int
    columns: Terms


@dataclass(frozen=True)
class ShownWalk:
    """A violation shows a shortest one. An end without a column is any seed."""

    node: Reach | Cycles
    source: int | None
    target: int | None
    subpattern: int | None  # The column of the subpattern that has it, which must have a match.


@dataclass(frozen=True)
class Plan:
    rule: Rule
    root: Node  # Its rows are the open violations.
    shown: Terms  # The root's first columns: the named variables, and then what explains a violation.
    values: dict[str, int]  # By their text, the columns that a violation lists.
    group: dict[str, int]
    wanted: dict[str, int]  # Of those `values`, the subpatterns that `REQUIRE` asks for, and how often.
    # These are worked out only when a violation is reported, from its shown columns and its witness's.
    late_values: dict[str, Expression]
    rounding_test: Expression | None
    walks: tuple[ShownWalk, ...]


def nodes_of(node: Node) -> Iterator[Node]:
    """Each node after those that feed it."""
    for source in node.inputs:
        yield from nodes_of(source)
    yield node
