"""What a rule is. The parser and the miners build these; everything else only reads them.

All are immutable, and compare by meaning: where something stood in a file plays no part.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Literal


@dataclass(frozen=True)
class Place:
    """A stretch of one line of a rules file. Lines and columns count from 1."""

    file: str
    line: int
    column: int
    width: int
    line_text: str


@dataclass(frozen=True)
class Placed:
    place: Place | None = field(default=None, compare=False, repr=False, kw_only=True)


@dataclass(frozen=True)
class Constant(Placed):
    """A duration is its number of milliseconds."""

    value: bool | int | float | str | None
    kind: type = field(init=False, repr=False)  # Python alone would take 1, 1.0 and true for one value.

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", type(self.value))


@dataclass(frozen=True)
class Variable(Placed):
    name: str


@dataclass(frozen=True)
class Property(Placed):
    variable: str
    key: str


Operator = Literal[
    "OR", "AND", "NOT",
    "=", "<>", "<", "<=", ">", ">=", "IN", "=~", "IS NULL", "IS NOT NULL",
    "+", "-", "*", "/", "NEGATE", "LIST",
    "SAME", "EARLIER", "LATER",
]  # fmt: skip


@dataclass(frozen=True)
class Operation(Placed):
    """`AND` and `OR` take two operands or more, and `LIST` (a `[...]` in the text) any number."""

    operator: Operator
    operands: tuple["Expression", ...]


@dataclass(frozen=True)
class Call(Placed):
    function: str  # In lower case.
    operands: tuple["Expression", ...]


@dataclass(frozen=True)
class NodePattern(Placed):
    """All that the paths say of one node, wherever its variable stands."""

    name: str
    labels: tuple[tuple[str, ...], ...] = ()  # The node has a label of each group.
    properties: tuple[tuple[str, "Expression"], ...] = ()


@dataclass(frozen=True)
class EdgePattern(Placed):
    """An edge that points left in the text has its ends swapped."""

    name: str
    source: str
    target: str
    directed: bool = True
    labels: tuple[str, ...] = ()  # Any one of these; any label if there are none.
    properties: tuple[tuple[str, "Expression"], ...] = ()


@dataclass(frozen=True)
class Pattern:
    nodes: tuple[NodePattern, ...]
    edges: tuple[EdgePattern, ...] = ()

    @property
    def elements(self) -> tuple[NodePattern | EdgePattern, ...]:
        return self.nodes + self.edges


@dataclass(frozen=True)
class Subpattern(Placed):
    """An element whose name is a variable of the rule's `MATCH` is that outer element."""

    kind: Literal["EXISTS", "COUNT"]
    pattern: Pattern
    where: "Expression | None" = None


Expression = Constant | Variable | Property | Operation | Call | Subpattern


class Mode(Enum):
    DISTINCT = "DISTINCT"
    INDUCED = "INDUCED"
    REPEATABLE = "REPEATABLE"


@dataclass(frozen=True)
class Window(Placed):
    """The bounds of `ACROSS`, in milliseconds. None is `FOREVER`."""

    shortest: int
    longest: int | None


@dataclass(frozen=True)
class Rule(Placed):
    name: str
    pattern: Pattern
    variables: tuple[str, ...]  # The named ones, in the order in which `MATCH` first names them.
    require: Expression
    where: Expression | None = None
    mode: Mode = Mode.DISTINCT
    across: Window | None = None
    grace: int = 0  # `FOR`, in milliseconds.
    description: str = ""
    annotations: tuple[tuple[str, str], ...] = ()

    @property
    def severity(self) -> str:
        return dict(self.annotations).get("severity", "warning")

    @property
    def window(self) -> Window | None:
        """The window of a pair rule; None for a plain rule."""
        if self.across is None and any(map(is_pair_part, conjuncts(self.where) + conjuncts(self.require))):
            return Window(0, 0)
        return self.across

    @property
    def needs_history(self) -> bool:
        """Whether its violations at one time depend on the graph at earlier times."""
        return self.grace > 0 or (self.across is not None and self.across.longest != 0)


def unnamed(number: int) -> str:
    """The name of an element that the text leaves unnamed. Numbers are unique within a rule."""
    return f"\0{number}"


def is_named(name: str) -> bool:
    return not name.startswith("\0")


def conjuncts(condition: Expression | None) -> tuple[Expression, ...]:
    """The parts of a condition between its outermost `AND`s, parenthesised or not."""
    if isinstance(condition, Operation) and condition.operator == "AND":
        return tuple(part for operand in condition.operands for part in conjuncts(operand))
    return () if condition is None else (condition,)


def walk(expression: Expression) -> Iterator[Expression]:
    """An expression and all inside it, outermost first. It does not enter subpatterns."""
    yield expression
    if isinstance(expression, Operation | Call):
        for operand in expression.operands:
            yield from walk(operand)


def rewrite(expression: Expression, change: Callable[[Expression], Expression | None]) -> Expression:
    """Replace the outermost parts for which `change` gives something. It does not enter subpatterns."""
    if (changed := change(expression)) is not None:
        return changed
    if isinstance(expression, Operation | Call):
        return replace(expression, operands=tuple(rewrite(part, change) for part in expression.operands))
    return expression


def is_pair_part(expression: Expression) -> bool:
    """Whether it has `SAME`, `EARLIER` or `LATER`."""
    return any(
        isinstance(part, Operation) and part.operator in ("SAME", "EARLIER", "LATER")
        for part in walk(expression)
    )
