"""Puts a rule's plan together, with the columns that explain its violations."""

import math
from collections.abc import Iterator

from monitor.language.model import (
    Call,
    Expression,
    Operation,
    Rule,
    Subpattern,
    Variable,
    conjuncts,
    is_pair_part,
)
from monitor.language.printer import expression_text
from monitor.plans.nodes import Plan
from monitor.plans.pairs import group_keys, plan_pairing, untimed
from monitor.plans.subpatterns import cuts_of, plan_matches
from monitor.plans.terms import TALLY, comparisons, distinct, failures, number_in, reads


def plan_rule(rule: Rule) -> Plan:
    window, where = rule.window, conjuncts(rule.where)
    pairing = plan_pairing(rule, window) if window else None
    conditions = tuple(part for part in where if not is_pair_part(part))
    if pairing is None:
        conditions += failures(rule.require)
    # A witness shows a count of the past, which cannot be looked up later: so no cuts for pairs.
    cuts = {} if pairing else cuts_of(conditions)

    values = {
        expression_text(read): Call(TALLY, (read,)) if read in cuts else read
        for part in (*where, rule.require)
        for read in reads(untimed(part))
        if not isinstance(read, Variable)
    }
    group = {expression_text(key): key for key in group_keys(rule)}
    columns = distinct([*map(Variable, rule.variables), *values.values(), *group.values()])
    sides = tuple(map(untimed, pairing.tie.left + pairing.tie.right)) if pairing else ()
    return Plan(
        rule,
        plan_matches(rule, conditions, columns + sides, cuts),
        shown=columns[len(rule.variables) :],
        values={text: columns.index(term) for text, term in values.items()},
        group={text: columns.index(term) for text, term in group.items()},
        wanted={expression_text(asked): least for asked, least in _demands(rule.require)},
        pairing=pairing,
    )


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
