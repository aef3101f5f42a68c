"""What a violation shows, beside its binding."""

from dataclasses import replace

from monitor.language.model import (
    DECIMAL_OPERATORS,
    Call,
    Expression,
    Operation,
    Rule,
    Variable,
    calls_custom,
    clock_sign,
    conjuncts,
    is_pair_part,
    is_read,
    walk,
    walk_rule,
)
from monitor.language.printer import expression_text
from monitor.plans.guards import needs
from monitor.plans.pairs import for_both, timed
from monitor.plans.terms import Terms, all_of, untrue


def match_values(rule: Rule) -> dict[str, Expression]:
    """By their text: what the rule reads of one match, and what `LET` makes of that."""
    roots = (*conjuncts(rule.where), rule.require, *rule.named_values)
    read = (part for root in roots for part in walk(root) if is_read(part) and not isinstance(part, Variable))
    named = (value for value in rule.named_values if not _is_late(value))
    values: dict[str, Expression] = {expression_text(part): part for part in read}
    return values | {expression_text(value): _where_needed(value, rule) for value in named}


def late_values(rule: Rule) -> dict[str, Expression]:
    """What `LET` makes of a violation together with its witness, or with the time at which it is reported."""
    named = [value for value in rule.named_values if _is_late(value) and not calls_custom(value)]
    if rule.window is None:
        return {expression_text(value): value for value in named}
    return {
        expression_text(each): timed(each, "EARLIER" if is_pair_part(each) else "LATER") for each in named
    }


def _is_late(value: Expression) -> bool:
    return is_pair_part(value) or clock_sign(value) != 0


def rounding_test(rule: Rule) -> Expression | None:
    """True of a violation that decimal arithmetic would not give. None if there can be none, or to know
    would take more calls of a user's function.
    """
    where, require = conjuncts(rule.where), conjuncts(rule.require)
    if any(map(calls_custom, (*where, *require, *rule.named_values))):
        return None
    premises = tuple(_in_decimals(part) for part in where if _in_decimals(part) != part)
    demands: Terms = tuple(map(_in_decimals, require))
    if not premises and demands == require:
        return None
    if rule.window:
        premises, demands = for_both(premises), for_both(demands)
    return untrue(all_of((*premises, untrue(all_of(demands)))))


def _in_decimals(expression: Expression) -> Expression:
    if is_read(expression) or not isinstance(expression, Operation | Call):
        return expression
    operands = tuple(map(_in_decimals, expression.operands))
    if isinstance(expression, Call):
        return replace(expression, operands=operands)
    return Operation(DECIMAL_OPERATORS.get(expression.operator, expression.operator), operands)


def _where_needed(value: Expression, rule: Rule) -> Expression:
    """Showing a value must not call a user's function that a guard spares. There it shows as null."""
    if not calls_custom(value):
        return value
    uses = [part.alias for part in walk_rule(rule)]
    unused = (each for each in rule.named_values if uses.count(each.alias) == 1)
    ways = tuple(needs(root, value) for root in (*conjuncts(rule.where), rule.require, *unused))
    return Operation("CASE", (Operation("OR", ways), value))
