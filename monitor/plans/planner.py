"""Puts a rule's plan together, with the columns that explain its violations."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from monitor.language.model import (
    Call,
    Expression,
    Operation,
    Rule,
    Subpattern,
    Variable,
    conjuncts,
    is_pair_part,
    is_read,
    rewrite_rule,
)
from monitor.language.printer import expression_text
from monitor.plans.nodes import Distinct, Grace, Plan
from monitor.plans.pairs import group_keys, plan_window
from monitor.plans.subpatterns import plan_matches, thresholds_of
from monitor.plans.terms import ACCUMULATOR, comparisons, distinct, failures, number_in
from monitor.plans.values import match_values, pair_values, rounding_test


def plan_rule(rule: Rule) -> Plan:
    rule = _with_shared_subpatterns(rule)
    window, where = rule.window, conjuncts(rule.where)
    conditions = tuple(part for part in where if not is_pair_part(part))
    if window is None:
        conditions += failures(rule.require)
    values = match_values(rule)
    computed = tuple(value for value in values.values() if not is_read(value))
    # A witness shows a count of the past, which cannot be looked up later: so pairs get exact counts.
    thresholds = {} if window else thresholds_of(conditions + computed)
    columns = {
        text: Call(ACCUMULATOR, (value,)) if value in thresholds else value for text, value in values.items()
    }
    group = {expression_text(key): key for key in group_keys(rule)}
    variables = tuple(map(Variable, rule.variables))
    shown = distinct([*variables, *columns.values(), *group.values()])
    matches = partial(plan_matches, rule, conditions, thresholds)
    root = plan_window(rule, window, shown, matches) if window else Distinct(matches(shown), variables, shown)
    return Plan(
        rule,
        Grace(root, variables, rule.grace, root.columns) if rule.grace else root,
        shown,
        values={text: shown.index(term) for text, term in columns.items()},
        group={text: shown.index(term) for text, term in group.items()},
        wanted={expression_text(asked): least for asked, least in _demands(rule.require)},
        pair_values=pair_values(rule),
        rounding_test=rounding_test(rule),
    )


def _with_shared_subpatterns(rule: Rule) -> Rule:
    """Two that read alike differ in the numbers of their unnamed elements. As one, they are counted once."""
    firsts: dict[str, Subpattern] = {}

    def share(part: Expression) -> Expression | None:
        if not isinstance(part, Subpattern):
            return None
        return replace(firsts.setdefault(expression_text(replace(part, alias=None)), part), alias=part.alias)

    return rewrite_rule(rule, share)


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
        if isinstance(counted, Subpattern) and bound is not None and operator in (">", ">=", "="):
            yield counted, math.floor(bound) + 1 if operator == ">" else math.ceil(bound)
