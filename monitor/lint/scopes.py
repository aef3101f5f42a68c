"""Walks all of a rule: its patterns, its subpatterns, and the expressions in each."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from monitor.language.model import (
    Call,
    EdgePattern,
    Expression,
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
    parts: list[Expression]  # All that is in the conditions and in the pattern's `{key: value}`.


def scopes(rule: Rule) -> Iterator[Scope]:
    """The rule's own scope, then that of each subpattern."""
    return _scopes(rule.pattern, {}, rule.where, rule.require, named=rule.named_values)


def _scopes(
    pattern: Pattern,
    outer: Mapping[str, NodePattern | EdgePattern],
    *clauses: Expression | None,
    named: Iterable[Expression] = (),
) -> Iterator[Scope]:
    elements = {**{element.name: element for element in pattern.elements}, **outer}
    conditions = [clause for clause in clauses if clause is not None]
    inline = [value for element in pattern.elements for _, value in element.properties]
    # What `LET` names counts once, where it is defined.
    roots = [*(replace(value, alias=None) for value in named), *inline, *conditions]
    parts = [part for root in roots for part in _written_parts(root)]
    yield Scope(pattern, elements, conditions, parts)
    for part in parts:
        if isinstance(part, Subpattern):
            yield from _scopes(part.pattern, elements, part.where)


def _written_parts(expression: Expression) -> Iterator[Expression]:
    if expression.alias is None:
        yield expression
        for operand in expression.operands if isinstance(expression, Operation | Call) else ():
            yield from _written_parts(operand)


def label_groups(element: NodePattern | EdgePattern) -> tuple[tuple[str, ...], ...]:
    """The element has a label of each group."""
    if isinstance(element, NodePattern):
        return element.labels
    return (element.labels,) if element.labels else ()
