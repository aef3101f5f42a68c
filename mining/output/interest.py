"""How likely a user is to want a dependency, by what sort of rule it is.

Evidence says whether a rule holds. It cannot say whether the rule is the business's or an accident of how
rows are written, such as two timestamps that are always equal.
"""

from collections.abc import Hashable, Iterator

from mining.learning import Learnt
from mining.model import MinedRule
from mining.values import names
from monitor.language.model import (
    Constant,
    Expression,
    Operation,
    Property,
    Rule,
    Subpattern,
    Variable,
    conjuncts,
    walk,
    walk_rule,
)

_RARE = 0.005


def interest_of(mined: MinedRule, learnt: Learnt) -> float:
    """From 0 to 1, on the scale of the learners' own proposals. 0 is an accident, as a unique time is."""
    rule, is_broken = mined.rule, mined.score.broken > 0
    labels = labels_of(rule)
    reads = {
        (labels.get(each.variable, ""), each.key) for each in walk_rule(rule) if isinstance(each, Property)
    }
    has_times, has_measures = bool(reads & learnt.times), bool(reads & learnt.measures)
    keys, demands, edges = _same(rule.where), conjuncts(rule.require), rule.pattern.edges
    if rule.across is not None:
        is_constancy = not edges and len(keys) == 1 and isinstance(keys[0], Variable)
        return 0.2 if not is_constancy else 0.45 if is_broken else 0.62
    if all(_is(each, "IS NOT NULL") for each in demands):
        return 0.7 if 0 < mined.score.broken < _RARE * mined.score.scope else 0.6
    if keys:
        return (
            0.0
            if has_times and _is_key(rule)
            else 0.05
            if has_times
            else _of_dependency(rule, keys, is_broken, has_measures)
        )
    if rule.require == Constant(False):
        return 0.66 if len(rule.pattern.nodes) == 1 else 0.25
    if any(isinstance(part, Subpattern) for part in walk(rule.require)):
        if rule.where is None and not edges and not reads and len(rule.pattern.nodes) == 1:
            return 0.5 if any(True for _ in degrees_in(rule)) else 0.2
        return 0.1 if has_times else 0.35 if rule.where is None and not reads else 0.25
    if has_times:
        return 0.1
    is_equality = all(_is(each, "=") and not _has_constant(each) for each in demands)
    if rule.where is None and is_equality:
        is_of_business = any(names.says(key, names.CODE | names.AMOUNT) for _, key in reads)
        return 0.35 if len(edges) != 1 else 0.85 if is_of_business else 0.58
    return 0.3 if rule.where is None or edges else 0.4 if len(conjuncts(rule.where)) == 1 else 0.2


def _of_dependency(rule: Rule, keys: list[Expression], is_broken: bool, has_measures: bool) -> float:
    key, is_key = keys[0], _is_key(rule)
    if rule.pattern.edges:
        if is_key and all(isinstance(each, Variable) for each in keys):
            return 0.55 if len(keys) == 1 else 0.5
        return 0.25
    if len(keys) > 1 or not isinstance(key, Property):
        return 0.25
    if is_key:
        return 0.88 if names.says(key.key, names.UNIQUE) else 0.42 if not has_measures else 0.0
    # What is the same for one customer's orders today is often only a habit of theirs.
    interest = (
        0.5 if names.says(key.key, names.IDENTIFIER) else 0.66 if names.says(key.key, names.CODE) else 0.42
    )
    return interest + 0.15 * is_broken


def _is_key(rule: Rule) -> bool:
    return any(isinstance(each, Variable) for each in _same(rule.require))


def labels_of(rule: Rule) -> dict[str, str]:
    nodes = {node.name: node.labels[0][0] for node in rule.pattern.nodes if node.labels}
    return nodes | {edge.name: edge.labels[0] for edge in rule.pattern.edges if edge.labels}


def claims_of(rule: Rule) -> set[Hashable]:
    """What it speaks of, in terms that the rules of different miners share."""
    claims: set[Hashable] = set(degrees_in(rule))
    keys, required = _same(rule.where), _same(rule.require)
    if len(keys) == len(required) == 1 and rule.across is None and not rule.pattern.edges:
        key, dependent = (
            next((part.key for part in walk(each) if isinstance(part, Property)), "")
            for each in keys + required
        )
        claims.add((*labels_of(rule).values(), key, dependent))
    return claims


def degrees_in(rule: Rule) -> Iterator[tuple[str, str, str, bool]]:
    """The kinds of edge whose number it bounds: the labels from its node on, and whether they lead away."""
    labels, keys = labels_of(rule), _same(rule.where)
    patterns = [part.pattern for part in walk(rule.require) if isinstance(part, Subpattern) and not part.term]
    near = {*labels} if not rule.pattern.edges and rule.where is None else set()
    if len(keys) == 1 and isinstance(keys[0], Variable) and rule.across is None:
        is_count = all(isinstance(each, Variable) for each in _same(rule.require))
        patterns, near = [rule.pattern] * is_count, {keys[0].name}
    for pattern in (each for each in patterns if len(each.edges) == 1 and not each.walks):
        known = labels | {node.name: node.labels[0][0] for node in pattern.nodes if node.labels}
        [edge] = pattern.edges
        for one, other, is_away in ((edge.source, edge.target, True), (edge.target, edge.source, False)):
            if one in near and edge.labels:
                yield known.get(one, ""), edge.labels[0], known.get(other, ""), is_away


def _same(condition: Expression | None) -> list[Expression]:
    parts = (part for part in conjuncts(condition) if isinstance(part, Operation))
    return [part.operands[0] for part in parts if part.operator == "SAME"]


def _is(part: Expression, operator: str) -> bool:
    return isinstance(part, Operation) and part.operator == operator


def _has_constant(part: Expression) -> bool:
    return any(isinstance(each, Constant) for each in walk(part))
