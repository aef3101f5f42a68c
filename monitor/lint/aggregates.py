"""The traps of aggregates: having no terms, and having each of them several times."""

from collections.abc import Iterator

import networkx as nx

from monitor.language.model import (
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
    conjuncts,
    inline_conditions,
    variables_in,
    walk,
    walk_deep,
)
from monitor.language.printer import operator_text
from monitor.language.scopes import Scope, label_groups, scopes
from monitor.lint.demands import silent_needs
from monitor.lint.finding import Finding


def aggregate_warnings(rule: Rule) -> Iterator[Finding]:
    for needed in silent_needs(rule):
        if not isinstance(needed, Property) and _may_lack_terms(needed, rule):
            few = "fewer than two" if needed.kind == "STDDEV" else "no"
            terms = "samples" if isinstance(needed, History) else "terms"
            cause = f"`{needed.kind}` of {few} {terms} is null, and that breaks the rule"
            fix = (
                "give it a value with `coalesce(..., 0)`; or, if that is meant, require that it `IS NOT NULL`"
            )
            yield Finding(cause, needed.place, fix)
    for scope in scopes(rule):
        if finding := _multiplied(scope):
            yield finding
        for part in scope.parts:
            if isinstance(part, History) and part.duration == 0:
                yield Finding("`OVER 0` holds no sample", part.place, "give it a duration, such as `OVER 1h`")


def _may_lack_terms(aggregate: Subpattern | History, rule: Rule) -> bool:
    """False where the rule seems to see to it, since a doubtful warning is noise."""
    if aggregate.kind not in ("MIN", "MAX", "AVG", "STDDEV"):
        return False
    parts = [part for root in (*conjuncts(rule.where), rule.require) for part in walk(root)]
    counts = [p for p in parts if isinstance(p, Subpattern | History) and p.kind in ("EXISTS", "COUNT")]
    if isinstance(aggregate, History):
        is_fresh = Metadata(aggregate.variable, "updated") in parts
        return not (is_fresh or any(isinstance(count, History) for count in counts))
    if any(_shows(count.pattern, aggregate.pattern) for count in counts if isinstance(count, Subpattern)):
        return False
    # As in `AVG { (q:Product) WHERE q.kind = p.kind RETURN q.price }`, of which `p` is itself a term.
    conditions = (*inline_conditions(aggregate.pattern), *conjuncts(aggregate.where))
    return not (_shows(rule.pattern, aggregate.pattern) and all(map(_is_reflexive, conditions)))


def _shows(known: Pattern, wanted: Pattern) -> bool:
    """Whether each wanted element has its like among the known ones. How they connect is left aside."""

    def fits(one: NodePattern | EdgePattern, other: NodePattern | EdgePattern) -> bool:
        return type(one) is type(other) and {*label_groups(one)} <= {*label_groups(other)}

    return all(any(fits(one, other) for other in known.elements) for one in wanted.elements)


def _is_reflexive(condition: Expression) -> bool:
    match condition:
        case Operation("=" | "<=" | ">=", (Property(key=left), Property(key=right))):
            return left == right
    return False


def _multiplied(scope: Scope) -> Finding | None:
    aggregate = scope.subpattern
    if not (aggregate and aggregate.term) or aggregate.is_distinct or aggregate.kind in ("MIN", "MAX"):
        return None
    branches = _branches(aggregate, scope.outer)
    for addend in _addends(aggregate.term) if len(branches) > 1 else ():
        read = _variables(addend)
        if any(branch & read for branch in branches):
            for idle in (branch for branch in branches if branch.isdisjoint(read)):
                element = next(e for e in scope.pattern.edges + scope.pattern.nodes if e.name in idle)
                cause = f"each match of this repeats the terms that `{aggregate.kind}` takes from the rest"
                fix = "move it into `WHERE EXISTS { ... }`, or give it an aggregate of its own"
                return Finding(cause, element.place, fix)
    return None


def _branches(aggregate: Subpattern, outer: frozenset[str]) -> list[set[str]]:
    """The groups of its own elements that only outer variables connect, if anything does."""
    pattern = aggregate.pattern
    ties = [{element.name} for element in pattern.nodes]
    ties += [{edge.name, edge.source, edge.target} for edge in pattern.edges]
    ties += map(_variables, (*inline_conditions(pattern), *conjuncts(aggregate.where)))
    own = {element.name for element in pattern.elements} - outer
    graph: nx.Graph[str] = nx.Graph()
    for tie in ties:
        nx.add_path(graph, sorted(tie & own))
    nodes = {node.name for node in pattern.nodes}
    return [branch for branch in nx.connected_components(graph) if branch & nodes]


def _addends(term: Expression) -> list[Expression]:
    if isinstance(term, Operation) and operator_text(term) in ("+", "-"):
        return [addend for operand in term.operands for addend in _addends(operand)]
    return [term]


def _variables(expression: Expression) -> set[str]:
    """Those that its subpatterns mention too."""
    parts = list(walk_deep(expression))
    mentioned = {e.name for part in parts if isinstance(part, Subpattern) for e in part.pattern.elements}
    return mentioned.union(*map(variables_in, parts))
