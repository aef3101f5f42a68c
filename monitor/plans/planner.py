"""Puts a rule's plan together, with the columns that explain its violations."""

import math
from collections.abc import Iterator
from functools import partial

from monitor.language.model import (
    Call,
    Constant,
    Expression,
    Operation,
    Rule,
    Subpattern,
    Variable,
    conjuncts,
    is_pair_part,
)
from monitor.language.printer import expression_text
from monitor.plans.matches import plan_matches
from monitor.plans.nodes import Cycles, Distinct, Grace, Node, Plan, Reach, ShownWalk, nodes_of
from monitor.plans.pairs import group_keys, plan_window
from monitor.plans.scopes import with_scopes
from monitor.plans.terms import ACCUMULATOR, Terms, comparisons, distinct, failures, number_in
from monitor.plans.values import late_values, match_values, rounding_test


def plan_rule(rule: Rule) -> Plan:
    rule = with_scopes(rule)
    window, values = rule.window, match_values(rule)
    conditions = _premises(rule) + (() if window else failures(rule.require))
    # A witness shows an aggregate of the past, which cannot be looked up later: so pairs get no handles.
    columns = values if window else {text: _as_handle(value) for text, value in values.items()}
    group = {expression_text(key): key for key in group_keys(rule)}
    variables = tuple(map(Variable, rule.variables))
    shown = distinct([*variables, *columns.values(), *group.values()])
    matches = partial(plan_matches, rule, conditions)
    root = plan_window(rule, window, shown, matches) if window else Distinct(matches(shown), variables, shown)
    demands = list(_demands(rule.require))
    subpatterns = {
        value: shown.index(columns[text])
        for text, value in values.items()
        if isinstance(value, Subpattern) and value not in dict(demands)
    }
    return Plan(
        rule,
        Grace(root, variables, rule.grace, root.columns) if rule.grace else root,
        shown,
        values={text: shown.index(term) for text, term in columns.items()},
        group={text: shown.index(term) for text, term in group.items()},
        wanted={expression_text(asked): least for asked, least in demands},
        late_values=late_values(rule),
        rounding_test=rounding_test(rule),
        walks=tuple(_shown_walks(rule, root, subpatterns)),
    )


def plan_cases(rule: Rule) -> Plan:
    """Its rows are the bindings of which `TOLERATE` allows a share to be broken."""
    rule = with_scopes(rule)
    plain = Rule(rule.name, rule.pattern, rule.variables, Constant(False), mode=rule.mode)
    variables = tuple(map(Variable, rule.variables))
    root = Distinct(plan_matches(plain, _premises(rule), variables), variables, variables)
    return Plan(plain, root, variables, {}, {}, {}, {}, None, ())


def _premises(rule: Rule) -> Terms:
    return tuple(part for part in conjuncts(rule.where) if not is_pair_part(part))


def _as_handle(value: Expression) -> Expression:
    is_aggregate = isinstance(value, Subpattern) and value.kind != "EXISTS"
    return Call(ACCUMULATOR, (value,)) if is_aggregate else value


def _shown_walks(rule: Rule, root: Node, subpatterns: dict[Subpattern, int]) -> Iterator[ShownWalk]:
    """Those whose ends the binding names. An end that is free can be any seed."""
    operators = {node.walk: node for node in nodes_of(root) if isinstance(node, Reach | Cycles)}
    named = {name: column for column, name in enumerate(rule.variables)}
    for pattern, column in [(rule.pattern, None), *((each.pattern, n) for each, n in subpatterns.items())]:
        for walk in pattern.walks:
            node, source, target = operators[walk], named.get(walk.source), named.get(walk.target)
            is_free = isinstance(node, Reach) and node.forgets_seeds
            if (source, target).count(None) == int(is_free):
                yield ShownWalk(node, source, target, column)


def _demands(condition: Expression) -> Iterator[tuple[Subpattern, int]]:
    """The subpatterns that help the condition by having matches, and how many each needs."""
    match condition:
        case Subpattern(kind="EXISTS"):
            yield condition, 1
        case Operation(operator="AND" | "OR" | "LATER", operands=operands):
            for operand in operands:
                yield from _demands(operand)
    for counted, operator, limit in comparisons(condition):
        bound = number_in(limit)
        if (
            isinstance(counted, Subpattern)
            and counted.kind == "COUNT"
            and bound is not None
            and operator in (">", ">=", "=")
        ):
            yield counted, math.floor(bound) + 1 if operator == ">" else math.ceil(bound)
