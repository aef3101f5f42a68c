"""Plans `EXISTS` and `COUNT`: the subpattern is matched by itself, and counted per outer row."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations

from monitor.language.model import (
    Call,
    EdgePattern,
    Expression,
    Mode,
    NodePattern,
    Operation,
    Pattern,
    Rule,
    Subpattern,
    Variable,
    conjuncts,
    inline_conditions,
)
from monitor.plans.join_conditions import JoinCondition, split_condition
from monitor.plans.joins import plan_pattern
from monitor.plans.nodes import Aggregate, Node
from monitor.plans.pattern_graphs import among, names_of, pieces_of, routes_from
from monitor.plans.terms import (
    Terms,
    comparisons,
    distinct,
    number_in,
    parts_on,
    reads,
    variables_of,
    within,
)

# A search keeps its elements as the bits of a word, and two bits for each node.
_MOST_ELEMENTS, _MOST_NODES = 62, 31

Thresholds = Mapping[Subpattern, tuple[int, ...]]


def plan_matches(rule: Rule, conditions: Terms, thresholds: Thresholds, columns: Terms) -> Node:
    """The matches of the rule's pattern of which the conditions are true."""
    conditions = inline_conditions(rule.pattern) + _no_edges_between_pieces(rule) + conditions
    plain = tuple(part for part in conditions if not any(subpatterns_in((part,))))
    outer = _Outer(rule, plain)

    def plan(subpatterns: list[Subpattern], conditions: Terms, columns: Terms) -> Node:
        if not subpatterns:
            different = outer.different(rule.pattern)
            return plan_pattern(rule.pattern, different, rule.mode is Mode.INDUCED, conditions, columns)
        *before, last = subpatterns
        here = tuple(part for part in conditions if last in reads(part))
        inner, on = outer.plan_inner(last)
        carried = parts_on(lambda read: read != last, here + columns)
        left = plan(
            before,
            tuple(part for part in conditions if part not in here),
            on.left + tuple(term for term in carried if term not in on.left),
        )
        return Aggregate(left, inner, on, last, thresholds.get(last, ()), here, columns)

    return plan(list(dict.fromkeys(subpatterns_in(conditions + columns))), conditions, columns)


def subpatterns_in(expressions: Terms) -> Iterator[Subpattern]:
    return (read for part in expressions for read in reads(part) if isinstance(read, Subpattern))


def thresholds_of(conditions: Terms) -> Thresholds:
    """For each `COUNT` that is only ever compared with numbers, where those comparisons turn."""
    thresholds: dict[Subpattern, set[int]] = {}
    exact = set()

    def visit(expression: Expression) -> None:
        for one, _, other in comparisons(expression):
            if isinstance(one, Subpattern) and (bound := number_in(other)) is not None:
                thresholds.setdefault(one, {0}).update(
                    {max(math.ceil(bound), 0), max(math.floor(bound) + 1, 0)}
                )
                return
        if isinstance(expression, Subpattern):
            exact.add(expression)
        elif isinstance(expression, Operation | Call):
            for operand in expression.operands:
                visit(operand)

    for condition in conditions:
        visit(condition)
    return {
        counted: tuple(sorted(found))
        for counted, found in thresholds.items()
        if counted.kind == "COUNT" and counted not in exact
    }


def _no_edges_between_pieces(rule: Rule) -> Terms:
    pieces = pieces_of(rule.pattern) if rule.mode is Mode.INDUCED else []
    return tuple(
        Operation("NOT", (Subpattern("EXISTS", _any_edge_between(one.name, other.name)),))
        for first, second in combinations(pieces, 2)
        for one in first.nodes
        for other in second.nodes
    )


def _any_edge_between(one: str, other: str) -> Pattern:
    return Pattern((NodePattern(one), NodePattern(other)), (EdgePattern("\0between", one, other, False),))


@dataclass(frozen=True)
class _Outer:
    rule: Rule
    conditions: Terms  # True of every outer row.

    def different(self, pattern: Pattern) -> frozenset[str]:
        return frozenset() if self.rule.mode is Mode.REPEATABLE else names_of(pattern)

    def plan_inner(self, subpattern: Subpattern) -> tuple[Node, JoinCondition]:
        pattern = self._in_context(subpattern.pattern)
        names, outer_names = names_of(pattern), names_of(self.rule.pattern)
        conditions = inline_conditions(subpattern.pattern) + conjuncts(subpattern.where)
        own = tuple(part for part in conditions if variables_of(part) <= names)
        on = split_condition(
            tuple(part for part in conditions if part not in own),
            (within(outer_names), within(names - outer_names)),
            keys=[(Variable(name), Variable(name)) for name in sorted(names & outer_names)],
        )
        own = distinct(own + self._conditions_between_pieces(pattern))
        return plan_pattern(pattern, self.different(subpattern.pattern), False, own, on.right), on

    def _in_context(self, inner: Pattern) -> Pattern:
        """With the outer labels, and the outer paths between outer nodes that are not yet adjacent.

        Alone, `(a)-->()-->(b)` would list every path of two edges, wanted or not. Outer conditions
        stay out: a change to what they read would go over all inner matches of the element.
        """
        outer = self.rule.pattern
        shared = among(inner, names_of(outer))
        usable = [edge for edge in outer.edges if edge.name not in names_of(inner)]
        context: dict[EdgePattern, None] = {}
        for one, other in combinations([node.name for node in shared.nodes], 2):
            if other not in routes_from(one, (*shared.edges, *context)):
                context |= dict.fromkeys(routes_from(one, usable).get(other, ()))
        passed = {end for edge in context for end in (edge.source, edge.target)} - names_of(inner)
        labels = {node.name: node.labels for node in outer.nodes}
        labelled = tuple(
            replace(node, labels=tuple(dict.fromkeys(node.labels + labels.get(node.name, ()))))
            for node in inner.nodes
        )
        widened = Pattern(labelled + among(outer, passed).nodes, inner.edges + tuple(context))
        fits = len(widened.elements) <= _MOST_ELEMENTS and len(widened.nodes) <= _MOST_NODES
        return widened if fits else Pattern(labelled, inner.edges)

    def _conditions_between_pieces(self, pattern: Pattern) -> Terms:
        """The outer conditions that keep the pieces of an inner pattern from being a full product."""
        pieces = [names_of(piece) for piece in pieces_of(pattern)]
        return tuple(
            part
            for part in self.conditions
            if variables_of(part) <= names_of(pattern)
            and not any(variables_of(part) <= piece for piece in pieces)
        )
