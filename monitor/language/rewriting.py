"""Copies of expressions and rules with parts replaced."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from monitor.language.model import (
    Call,
    EdgePattern,
    Expression,
    History,
    Metadata,
    NodePattern,
    Operation,
    Pattern,
    Property,
    Rule,
    Subpattern,
    Variable,
)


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


def rewrite_inside(subpattern: Subpattern, change: Callable[[Expression], Expression]) -> Subpattern:
    """With each of its own expressions changed. Those of its repetitions stay."""
    return replace(
        subpattern,
        pattern=_with_properties(subpattern.pattern, change),
        where=subpattern.where and change(subpattern.where),
        term=subpattern.term and change(subpattern.term),
    )


def _with_properties(pattern: Pattern, change: Callable[[Expression], Expression]) -> Pattern:
    def changed(element: NodePattern | EdgePattern) -> tuple[tuple[str, Expression], ...]:
        return tuple((key, change(value)) for key, value in element.properties)

    return Pattern(
        tuple(replace(node, properties=changed(node)) for node in pattern.nodes),
        tuple(replace(edge, properties=changed(edge)) for edge in pattern.edges),
    )


def rename_variables(expression: Expression, names: Mapping[str, str]) -> Expression:
    """In subpatterns too."""

    def new(name: str) -> str:
        return names.get(name, name)

    def rename(part: Expression) -> Expression | None:
        match part:
            case Property() | Metadata():
                return replace(part, variable=new(part.variable))
            case Variable():
                return replace(part, name=new(part.name))
            case History():
                return replace(part, term=rename_variables(part.term, names))
            case Subpattern():
                inner = rewrite_inside(part, lambda each: rename_variables(each, names))
                nodes = tuple(replace(node, name=new(node.name)) for node in inner.pattern.nodes)
                edges = tuple(
                    replace(edge, name=new(edge.name), source=new(edge.source), target=new(edge.target))
                    for edge in inner.pattern.edges
                )
                return replace(inner, pattern=Pattern(nodes, edges))
        return None

    return rewrite(expression, rename)
