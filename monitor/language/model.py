"""What a rule is. The parser and the miners build these; everything else only reads them.

All are immutable, and compare by meaning: where something stood in a file plays no part.
"""

from collections.abc import Callable, Iterator, Mapping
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
class Aliased(Placed):
    """Where the text uses a name of `LET`, the model has the expression itself, and the name as its alias."""

    alias: str | None = field(default=None, compare=False, repr=False, kw_only=True)


@dataclass(frozen=True)
class Constant(Aliased):
    """A duration is its number of milliseconds."""

    value: bool | int | float | str | None
    kind: type = field(init=False, repr=False)  # Python alone would take 1, 1.0 and true for one value.

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", type(self.value))


@dataclass(frozen=True)
class Variable(Aliased):
    name: str


@dataclass(frozen=True)
class Property(Aliased):
    variable: str
    key: str


@dataclass(frozen=True)
class Metadata(Aliased):
    """`labels(n)` of a node, `type(e)` of an edge, or `keys(x)` of either."""

    variable: str
    part: Literal["labels", "type", "keys"]


@dataclass(frozen=True)
class Item(Aliased):
    """The name that a quantifier or a comprehension gives to each item of its list."""

    name: str


Operator = Literal[
    "OR", "AND", "NOT",
    "=", "<>", "<", "<=", ">", ">=", "IN", "NOT IN", "=~", "IS NULL", "IS NOT NULL",
    "STARTS WITH", "ENDS WITH", "CONTAINS", "HAS LABELS",
    "+", "-", "*", "/", "%", "NEGATE", "DECIMAL +", "DECIMAL -", "DECIMAL *", "DECIMAL /",
    "||", "LIST", "MEMBER", "INDEX", "CASE", "CASE OF",
    "ANY", "ALL", "NONE", "SINGLE", "COMPREHENSION",
    "SAME", "EARLIER", "LATER",
]  # fmt: skip

PAIR_OPERATORS = ("SAME", "EARLIER", "LATER")
QUANTIFIERS = ("ANY", "ALL", "NONE", "SINGLE")
LOOPS = (*QUANTIFIERS, "COMPREHENSION")
DECIMAL_OPERATORS: Mapping[str, Operator] = {
    "+": "DECIMAL +",
    "-": "DECIMAL -",
    "*": "DECIMAL *",
    "/": "DECIMAL /",
}


@dataclass(frozen=True)
class Operation(Aliased):
    """Most operators take the operands that their text shows, in its order. These are the others:

    HAS LABELS      the element's `Metadata`, then for each `:A|B` a `LIST` of its labels
    MEMBER          the value, and the key as a constant
    CASE            a condition and a value for each `WHEN`, then the value of `ELSE` if there is one
    CASE OF         the value that is compared, then as `CASE`
    a quantifier    the `Item`, the list and the condition
    COMPREHENSION   the same, and the value that each item gives
    """

    operator: Operator
    operands: tuple["Expression", ...]

    @property
    def name(self) -> str:
        return self.operator


@dataclass(frozen=True)
class Call(Aliased):
    function: str  # In lower case.
    operands: tuple["Expression", ...]
    is_custom: bool = False  # A user's own function, which may have the name of a built-in one.

    @property
    def name(self) -> str:
        return self.function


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
class Subpattern(Aliased):
    """An element whose name is a variable of the rule's `MATCH` is that outer element."""

    kind: Literal["EXISTS", "COUNT"]
    pattern: Pattern
    where: "Expression | None" = None


Expression = Constant | Variable | Property | Metadata | Item | Operation | Call | Subpattern


# Functions that only plans call. No rule can, since a function's name has no space.
KEY = "as key"  # The one word that all equal values share: 1 for 1.0.
UNTRUE = "is not true"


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
    lets: tuple[tuple[str, Expression], ...] = ()

    @property
    def named_values(self) -> tuple[Expression, ...]:
        """What `LET` names, each with its name as its alias."""
        return tuple(replace(value, alias=name) for name, value in self.lets)

    @property
    def severity(self) -> str:
        return dict(self.annotations).get("severity", "warning")

    @property
    def window(self) -> Window | None:
        """The window of a pair rule; None for a plain rule."""
        parts = (*conjuncts(self.where), self.require, *(value for _, value in self.lets))
        if self.across is None and any(map(is_pair_part, parts)):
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


def rewrite_rule(rule: Rule, change: Callable[[Expression], Expression | None]) -> Rule:
    """`rewrite` of its `LET`, `WHERE` and `REQUIRE`."""
    return replace(
        rule,
        lets=tuple((name, rewrite(value, change)) for name, value in rule.lets),
        where=rule.where and rewrite(rule.where, change),
        require=rewrite(rule.require, change),
    )


def is_read(expression: Expression) -> bool:
    """Whether its value comes from the graph, and not from other expressions."""
    return isinstance(expression, Variable | Property | Metadata | Subpattern)


def is_pair_part(expression: Expression) -> bool:
    """Whether it has `SAME`, `EARLIER` or `LATER`."""
    return any(isinstance(part, Operation) and part.operator in PAIR_OPERATORS for part in walk(expression))


def label_test(test: Operation) -> tuple[Metadata, list[list[str]]]:
    """What a `HAS LABELS` reads, and the groups from each of which it asks for a label."""
    subject, *groups = test.operands
    assert isinstance(subject, Metadata)
    return subject, [
        [str(part.value) for part in walk(group) if isinstance(part, Constant)] for group in groups
    ]


def calls_custom(expression: Expression) -> bool:
    """Whether it calls a function of the user's, outside subpatterns."""
    return any(isinstance(part, Call) and part.is_custom for part in walk(expression))


def free_items(expression: Expression) -> set[str]:
    """The items that it reads of lists around it."""
    match expression:
        case Item(name):
            return {name}
        case Operation(operator, (Item(name), source, *body)) if operator in LOOPS:
            return free_items(source).union(*(free_items(part) - {name} for part in body))
        case Operation(operands=operands) | Call(operands=operands):
            return set().union(*map(free_items, operands))
    return set()


def rename_variables(expression: Expression, names: Mapping[str, str]) -> Expression:
    """It does not enter subpatterns."""

    def rename(part: Expression) -> Expression | None:
        if isinstance(part, Property | Metadata):
            return replace(part, variable=names[part.variable])
        return Variable(names[part.name]) if isinstance(part, Variable) else None

    return rewrite(expression, rename)


def variables_in(expression: Expression) -> Iterator[str]:
    """Those that it reads outside subpatterns."""
    for part in walk(expression):
        if isinstance(part, Variable):
            yield part.name
        elif isinstance(part, Property | Metadata):
            yield part.variable


def inline_conditions(pattern: Pattern) -> tuple[Expression, ...]:
    """Its `{key: value}` entries, as the conditions that they stand for."""
    return tuple(
        Operation("=", (Property(element.name, key), value), place=element.place)
        for element in pattern.elements
        for key, value in element.properties
    )


def walk_rule(rule: Rule) -> Iterator[Expression]:
    """All of a rule's expressions, those in its patterns and subpatterns too."""
    roots = [*inline_conditions(rule.pattern), *rule.named_values, *conjuncts(rule.where), rule.require]
    for part in (part for root in roots for part in walk(root)):
        yield part
        if isinstance(part, Subpattern):
            roots += inline_conditions(part.pattern) + conjuncts(part.where)
