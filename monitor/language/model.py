"""What a rule is. The parser and the miners build these; everything else only reads them.

All are immutable, and compare by meaning: where something stood in a file plays no part.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from fractions import Fraction
from typing import Literal, get_args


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
    """`labels(n)` of a node, `type(e)` of an edge, or `keys(x)` or `updated(x)` of either."""

    variable: str
    part: Literal["labels", "type", "keys", "updated"]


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

ORDERINGS = ("<", "<=", ">", ">=")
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
class Repetition:
    """A walk of `least` to `most` steps. `-[:R*]->` has the step `()-[:R]->()`."""

    least: int
    most: int | None
    step: "Pattern"
    path: tuple[str, ...]  # The step's elements, from its start to its end: a node, an edge, a node, ...
    where: "Expression | None" = None


@dataclass(frozen=True)
class EdgePattern(Placed):
    """An edge that points left in the text has its ends swapped.

    With a repetition it is a walk from `source` to `target`, and its labels and properties are the step's.
    """

    name: str
    source: str
    target: str
    directed: bool = True
    labels: tuple[str, ...] = ()  # Any one of these; any label if there are none.
    properties: tuple[tuple[str, "Expression"], ...] = ()
    repetition: Repetition | None = None


@dataclass(frozen=True)
class Pattern:
    nodes: tuple[NodePattern, ...]
    edges: tuple[EdgePattern, ...] = ()

    @property
    def elements(self) -> tuple[NodePattern | EdgePattern, ...]:
        return self.nodes + self.edges

    @property
    def walks(self) -> tuple[EdgePattern, ...]:
        return tuple(edge for edge in self.edges if edge.repetition)


AggregateKind = Literal["COUNT", "SUM", "MIN", "MAX", "AVG", "STDDEV"]
AGGREGATES: tuple[AggregateKind, ...] = get_args(AggregateKind)


@dataclass(frozen=True)
class Subpattern(Aliased):
    """An element whose name is a variable of `MATCH`, or of a subpattern around it, is that element."""

    kind: Literal["EXISTS"] | AggregateKind
    pattern: Pattern
    where: "Expression | None" = None
    term: "Expression | None" = None  # What follows `RETURN`.
    is_distinct: bool = False
    outer: frozenset[str] = frozenset()  # In a plan, the variables that it takes from around it.

    @property
    def expressions(self) -> tuple["Expression", ...]:
        return (*expressions_of(self.pattern), *conjuncts(self.where), *filter(None, [self.term]))


@dataclass(frozen=True)
class History(Aliased):
    """`previous(x.p)`, or an aggregate `OVER` a duration. `term` reads the properties of one variable."""

    kind: Literal["PREVIOUS"] | AggregateKind
    term: "Expression"
    duration: int | None = None  # None for `previous`, which looks back without bound.
    is_distinct: bool = False

    @property
    def variable(self) -> str:
        return next(variables_in(self.term))


Expression = Constant | Variable | Property | Metadata | Item | Operation | Call | Subpattern | History

NOW = Call("now", ())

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
class Tolerance(Placed):
    """`TOLERATE`: a count of violations, or a percentage of the rule's cases."""

    amount: int | float
    is_share: bool = False

    def allows(self, violations: int, cases: int | None) -> bool:
        if self.is_share:
            return 100 * violations <= Fraction(str(self.amount)) * (cases or 0)
        return violations <= self.amount


@dataclass(frozen=True)
class Rule(Placed):
    name: str
    pattern: Pattern  # Empty without `MATCH`.
    variables: tuple[str, ...]  # The named ones, in the order in which `MATCH` first names them.
    require: Expression
    where: Expression | None = None
    mode: Mode = Mode.DISTINCT
    across: Window | None = None
    grace: int = 0  # `FOR`, in milliseconds.
    description: str = ""
    annotations: tuple[tuple[str, str], ...] = ()
    lets: tuple[tuple[str, Expression], ...] = ()
    tolerance: Tolerance | None = None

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
    def lookback(self) -> int | None:
        """How far back from a time the graph bears on its violations then. None is without bound."""
        window = 0 if self.across is None else self.across.longest
        spans = [part.duration for part in walk_rule(self) if isinstance(part, History)]
        if window is None or None in spans:
            return None
        return window + self.grace + max(filter(None, spans), default=0)

    @property
    def needs_history(self) -> bool:
        return self.lookback != 0

    def is_failing(self, violations: int, cases: int | None) -> bool:
        """`violations` are those that are open and not waived."""
        return not (self.tolerance or Tolerance(0)).allows(violations, cases)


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


def is_read(expression: Expression) -> bool:
    """Whether its value comes from the graph or the clock, and not from other expressions alone."""
    return isinstance(expression, Variable | Property | Metadata | Subpattern | History) or is_clock_test(
        expression
    )


def is_clock_test(expression: Expression) -> bool:
    """Whether it is a comparison with `now()`, whose result turns at one time at most."""
    return (
        isinstance(expression, Operation)
        and expression.operator in ORDERINGS
        and any(map(clock_sign, expression.operands))
    )


def clock_sign(expression: Expression) -> int:
    """1 if it adds `now()` to other values, -1 if it subtracts it, and else 0."""
    match expression:
        case Operation("+" | "DECIMAL +", (left, right)):
            return clock_sign(left) or clock_sign(right)
        case Operation("-" | "DECIMAL -", (left, right)):
            return clock_sign(left) or -clock_sign(right)
        case Operation("NEGATE", (operand,)):
            return -clock_sign(operand)
    return int(isinstance(expression, Call) and expression == NOW)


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


def variables_in(expression: Expression) -> Iterator[str]:
    """Those that it reads. Of a subpattern's, only a plan knows which are outer ones."""
    for part in walk(expression):
        if isinstance(part, Variable):
            yield part.name
        elif isinstance(part, Property | Metadata | History):
            yield part.variable
        elif isinstance(part, Subpattern):
            yield from sorted(part.outer)


def inline_conditions(pattern: Pattern) -> tuple[Expression, ...]:
    """Its `{key: value}` entries, as the conditions that they stand for."""
    return tuple(
        Operation("=", (Property(element.name, key), value), place=element.place)
        for element in pattern.elements
        for key, value in element.properties
    )


def expressions_of(pattern: Pattern) -> tuple[Expression, ...]:
    """Its `inline_conditions`, and the conditions of its steps."""
    steps = [edge.repetition for edge in pattern.edges if edge.repetition]
    of_steps = (part for each in steps for part in inline_conditions(each.step) + conjuncts(each.where))
    return (*inline_conditions(pattern), *of_steps)


def walk_deep(*expressions: Expression) -> Iterator[Expression]:
    """`walk`, into subpatterns, steps and histories too."""
    roots = list(expressions)
    for part in (part for root in roots for part in walk(root)):
        yield part
        if isinstance(part, Subpattern):
            roots += part.expressions
        elif isinstance(part, History):
            roots.append(part.term)


def walk_rule(rule: Rule) -> Iterator[Expression]:
    """All of a rule's expressions, at any depth."""
    return walk_deep(*expressions_of(rule.pattern), *rule.named_values, *conjuncts(rule.where), rule.require)
