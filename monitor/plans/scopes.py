"""The variables that subpatterns share with the patterns around them."""

from dataclasses import replace

from monitor.language.model import (
    Expression,
    Pattern,
    Rule,
    Subpattern,
    inline_conditions,
    is_named,
    variables_in,
)
from monitor.language.printer import expression_text
from monitor.language.rewriting import rewrite, rewrite_inside, rewrite_rule
from monitor.plans.pattern_graphs import names_of


def with_scopes(rule: Rule) -> Rule:
    """Each subpattern gets its `outer` variables.

    Two that read alike differ in the numbers of their unnamed elements. They become one, to be counted once.
    """
    resolver, names = _Resolver(), frozenset(rule.variables)
    resolved = rewrite_rule(rule, lambda part: resolver.expression(part, names))
    return replace(resolved, pattern=resolver.steps(rule.pattern))


class _Resolver:
    def __init__(self) -> None:
        self._firsts: dict[tuple[str, frozenset[str]], Subpattern] = {}

    def expression(self, expression: Expression, visible: frozenset[str]) -> Expression:
        return rewrite(
            expression, lambda part: self._subpattern(part, visible) if isinstance(part, Subpattern) else None
        )

    def steps(self, pattern: Pattern) -> Pattern:
        edges = list(pattern.edges)
        for position, edge in enumerate(edges):
            if (repetition := edge.repetition) and repetition.where:
                where = self.expression(repetition.where, names_of(repetition.step))
                edges[position] = replace(edge, repetition=replace(repetition, where=where))
        return Pattern(pattern.nodes, tuple(edges))

    def _subpattern(self, subpattern: Subpattern, visible: frozenset[str]) -> Subpattern:
        own = frozenset(filter(is_named, names_of(subpattern.pattern)))
        inner = rewrite_inside(subpattern, lambda part: self.expression(part, visible | own))
        expressions = (*inline_conditions(inner.pattern), *filter(None, (inner.where, inner.term)))
        outer = own.union(*map(variables_in, expressions)) & visible
        resolved = replace(inner, pattern=self.steps(inner.pattern), outer=outer, alias=None)
        return replace(
            self._firsts.setdefault((expression_text(resolved), outer), resolved), alias=subpattern.alias
        )
