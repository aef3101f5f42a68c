"""Walks all of a rule: its patterns, its subpatterns and steps, and the expressions in each."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from monitor.language.model import (
    Call,
    EdgePattern,
    Expression,
    History,
    NodePattern,
    Operation,
    Pattern,
    Rule,
    Subpattern,
)


class Scope(NamedTuple):
    pattern: Pattern
    elements: Mapping[str, NodePattern | EdgePattern]  # The pattern's own and the outer ones, by name.
    conditions: list[Expression]
    parts: list[Expression]  # All in the conditions, `LET`, `RETURN` and the pattern's `{key: value}`.
    subpattern: Subpattern | None  # None for the rule's own scope, and for a step's.
    outer: frozenset[str]


def scopes(rule: Rule) -> Iterator[Scope]:
    """The rule's own scope, then that of each step and subpattern."""
    # What `LET` names counts once, where it is defined.
    return _scopes(
        rule.pattern,
        {},
        rule.where,
        rule.require,
        values=[replace(value, alias=None) for value in rule.named_values],
    )


def _scopes(
    pattern: Pattern,
    outer: Mapping[str, NodePattern | EdgePattern],
    *clauses: Expression | None,
    values: Iterable[Expression] = (),
    subpattern: Subpattern | None = None,
) -> Iterator[Scope]:
    elements = {**{element.name: element for element in pattern.elements}, **outer}
    conditions = [clause for clause in clauses if clause is not None]
    inline = [value for element in pattern.elements for _, value in element.properties]
    roots = [*values, *inline, *conditions]
    parts = [part for root in roots for part in _written_parts(root)]
    yield Scope(pattern, elements, conditions, parts, subpattern, frozenset(outer))
    for repetition in (edge.repetition for edge in pattern.edges if edge.repetition):
        yield from _scopes(repetition.step, {}, repetition.where)
    for part in parts:
        if isinstance(part, Subpattern):
            yield from _scopes(
                part.pattern, elements, part.where, values=filter(None, [part.term]), subpattern=part
            )


def _written_parts(expression: Expression) -> Iterator[Expression]:
    if expression.alias is None:
        yield expression
        for operand in expression.operands if isinstance(expression, Operation | Call) else ():
            yield from _written_parts(operand)
        if isinstance(expression, History):
            yield from _written_parts(expression.term)


def label_groups(element: NodePattern | EdgePattern) -> tuple[tuple[str, ...], ...]:
    """The element has a label of each group."""
    if isinstance(element, NodePattern):
        return element.labels
    return (element.labels,) if element.labels else ()
