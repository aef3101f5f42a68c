"""Undirected walks, which may go back along the edge that they came by."""

from collections.abc import Iterator

from monitor.language.model import EdgePattern, Operation, Rule, conjuncts, variables_in
from monitor.language.scopes import Scope, scopes
from monitor.lint.finding import Finding

_TURNS = "an undirected walk may turn back along the same edge"


def walk_warnings(rule: Rule) -> Iterator[Finding]:
    for scope in scopes(rule):
        for edge in scope.pattern.edges:
            if not (repetition := edge.repetition) or any(each.directed for each in repetition.step.edges):
                continue
            if repetition.most is not None and repetition.most < 2:
                continue
            if edge.source == edge.target:
                cause = f"{_TURNS}, so every node with such an edge lies on this cycle"
                yield Finding(cause, edge.place, "give it a direction, as in `(a)-[:R*]->(a)`")
            elif repetition.least > 1:
                cause = f"{_TURNS}, so its ends can be nearer than {repetition.least} steps"
                fix = "give it a direction, or rule out the shorter walks with `NOT EXISTS { ... }`"
                yield Finding(cause, edge.place, fix)
            elif repetition.least == 1 and not _has_distinct_ends(edge, scope):
                cause = f"{_TURNS}, so every node with such an edge reaches itself"
                fix = "keep its ends apart, as in `WHERE a <> b`; or, if that is meant, start it at `*0..`"
                yield Finding(cause, edge.place, fix)


def _has_distinct_ends(edge: EdgePattern, scope: Scope) -> bool:
    """Whether the rule asks different things of them, or compares them."""
    one, other = scope.elements[edge.source], scope.elements[edge.target]
    if (one.labels, one.properties) != (other.labels, other.properties):
        return True
    where = scope.subpattern.where if scope.subpattern else next(iter(scope.conditions[:-1]), None)
    return any(
        isinstance(part, Operation)
        and part.operator in ("<>", "<", ">", "NOT")
        and {one.name, other.name} <= {*variables_in(part)}
        for part in conjuncts(where)
    )
