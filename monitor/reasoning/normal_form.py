"""Rules in one normal form: a bare pattern, the conditions on a match, and what is required of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement

from monitor.language.model import (
    PAIR_OPERATORS,
    Call,
    Constant,
    EdgePattern,
    Expression,
    Mode,
    NodePattern,
    Operation,
    Pattern,
    Rule,
    Subpattern,
    Variable,
    Window,
    conjuncts,
    inline_conditions,
    is_pair_part,
    variables_in,
    walk,
)
from monitor.language.rewriting import rename_variables
from monitor.reasoning.fragment import construct_in_rule

_COMPARING = (
    "AND",
    "OR",
    "NOT",
    "=",
    "<>",
    "<",
    "<=",
    ">",
    ">=",
    "IS NULL",
    "IS NOT NULL",
    "NEGATE",
    *PAIR_OPERATORS,
)
STRAY_EDGE = "\0stray"  # One that keeps a match from being induced.


@dataclass(frozen=True, eq=False)
class Shape:
    """A pattern, whose `{key: value}` entries are among the conditions."""

    pattern: Pattern
    repeatable: bool
    conditions: tuple[Expression, ...]

    @cached_property
    def skeleton(self) -> str:
        """Equal for shapes that have the same matches before their conditions are applied."""
        nodes = [(node.name, node.labels) for node in self.pattern.nodes]
        edges = [(e.name, e.source, e.target, e.directed, e.labels) for e in self.pattern.edges]
        return repr((nodes, edges, self.repeatable))

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """Its own elements, then the others that its conditions read."""
        read = (name for condition in self.conditions for name in variables_in(condition))
        return tuple(dict.fromkeys([*(element.name for element in self.pattern.elements), *read]))


@dataclass(frozen=True, eq=False)
class Dependency:
    """In a pair rule, `pairing` and `demands` read the earlier match unless they say `LATER`."""

    rule: Rule
    shape: Shape
    window: Window | None
    pairing: tuple[Expression, ...]
    demands: tuple[Expression, ...]

    @classmethod
    def of(cls, rule: Rule) -> "Dependency":
        where, demands, window = conjuncts(rule.where), conjuncts(rule.require), rule.window
        conditions = [*inline_conditions(rule.pattern), *(part for part in where if not is_pair_part(part))]
        if rule.mode is Mode.INDUCED:
            conditions += _no_other_edges(rule.pattern)
        if window is not None:
            demands += tuple(Operation("LATER", (part,)) for part in demands if not is_pair_part(part))
        shape = Shape(rule.pattern, rule.mode is Mode.REPEATABLE, tuple(conditions))
        return cls(rule, shape, window, tuple(filter(is_pair_part, where)), demands)

    @property
    def conditions(self) -> object:
        """All that it says but for times."""
        return self.rule.pattern, self.rule.mode, self.rule.where, self.rule.require, self.window is None

    @cached_property
    def is_in_fragment(self) -> bool:
        """Whether the chase can follow all of it."""
        return construct_in_rule(self.rule) is None

    @cached_property
    def parts(self) -> tuple[Expression, ...]:
        """Every expression in it, those in subpatterns too."""
        return tuple(_parts((*self.shape.conditions, *self.pairing, *self.demands)))

    @cached_property
    def computes(self) -> bool:
        """Whether it does more than compare values."""
        return any(
            isinstance(part, Call | Subpattern)
            or (isinstance(part, Operation) and part.operator not in _COMPARING)
            for part in self.parts
        )


def meaning(rule: Rule) -> object:
    """Equal for rules that are copies of one another, and so have the same violations."""
    return rule.pattern, rule.mode, rule.window, rule.where, rule.require, rule.grace


def lasting(rule: Rule) -> Rule:
    """What the rule asks of a graph that never changes: every window and grace period passes."""
    return replace(rule, across=rule.window and Window(0, 0), grace=0)


def every_match(rule: Rule) -> Rule:
    """A rule that each match of this one violates."""
    parts = [part for part in conjuncts(rule.where) if not is_pair_part(part)]
    where = Operation("AND", tuple(parts)) if len(parts) > 1 else next(iter(parts), None)
    return replace(rule, where=where, require=Constant(False), across=None, grace=0, lets=())


@lru_cache(maxsize=4096)
def inner_shape(subpattern: Subpattern, repeatable: bool) -> Shape:
    conditions = (*inline_conditions(subpattern.pattern), *conjuncts(subpattern.where))
    return Shape(subpattern.pattern, repeatable, conditions)


def spelling(shape: Shape) -> str:
    """Equal for subpatterns that differ only in the names of their variables."""
    names = {name: str(position) for position, name in enumerate(shape.variables)}
    nodes = [(names[node.name], node.labels) for node in shape.pattern.nodes]
    edges = [(names[e.source], names[e.target], e.directed, e.labels) for e in shape.pattern.edges]
    return repr(
        (nodes, edges, shape.repeatable, [rename_variables(part, names) for part in shape.conditions])
    )


def _parts(conditions: tuple[Expression, ...]) -> Iterator[Expression]:
    for part in (part for condition in conditions for part in walk(condition)):
        yield part
        if isinstance(part, Subpattern):
            yield from _parts(inner_shape(part, False).conditions)


def _no_other_edges(pattern: Pattern) -> Iterator[Expression]:
    """`INDUCED`, as a `NOT EXISTS` for each pair of nodes."""
    for one, other in combinations_with_replacement([node.name for node in pattern.nodes], 2):
        own = [edge.name for edge in pattern.edges if {edge.source, edge.target} == {one, other}]
        differs = tuple(Operation("<>", (Variable(STRAY_EDGE), Variable(name))) for name in own)
        ends = tuple(map(NodePattern, dict.fromkeys((one, other))))
        between = Pattern(ends, (EdgePattern(STRAY_EDGE, one, other, directed=False),))
        where = Operation("AND", differs) if differs else None
        yield Operation("NOT", (Subpattern("EXISTS", between, where),))
