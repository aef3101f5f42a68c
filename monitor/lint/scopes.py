"""Walks all of a rule: its patterns, its subpatterns, and the expressions in each."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from monitor.language.model import (
    EdgePattern,
    Expression,
    NodePattern,
    Operation,
    Pattern,
    Property,
    Rule,
    Subpattern,
    walk,
)


class Scope(NamedTuple):
    pattern: Pattern
    elements: Mapping[str, NodePattern | EdgePattern]  # The pattern's own and the outer ones, by name.
    conditions: list[Expression]
    parts: list[Expression]  # All that is in the conditions and in the pattern's `{key: value}`.


def scopes(rule: Rule) -> Iterator[Scope]:
    """The rule's own scope, then that of each subpattern."""
    return _scopes(rule.pattern, {}, rule.where, rule.require)


def _scopes(
    pattern: Pattern, outer: Mapping[str, NodePattern | EdgePattern], *clauses: Expression | None
) -> Iterator[Scope]:
    elements = {**{element.name: element for element in pattern.elements}, **outer}
    conditions = [clause for clause in clauses if clause is not None]
    inline = [value for element in pattern.elements for _, value in element.properties]
    parts = [part for expression in inline + conditions for part in walk(expression)]
    yield Scope(pattern, elements, conditions, parts)
    for part in parts:
        if isinstance(part, Subpattern):
            yield from _scopes(part.pattern, elements, part.where)


def label_groups(element: NodePattern | EdgePattern) -> tuple[tuple[str, ...], ...]:
    """The element has a label of each group."""
    if isinstance(element, NodePattern):
        return element.labels
    return (element.labels,) if element.labels else ()


def inline_tests(pattern: Pattern) -> list[Expression]:
    """Its `{key: value}` entries, as the conditions that they stand for."""
    return [
        Operation("=", (Property(element.name, key), value), place=element.place)
        for element in pattern.elements
        for key, value in element.properties
    ]
