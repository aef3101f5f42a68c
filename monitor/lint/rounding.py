"""Violations in some data that only the rounding of doubles causes."""

from monitor.engine.violation import Violation
from monitor.expressions.values import is_number
from monitor.language.model import Call, Rule, walk_rule
from monitor.lint.finding import Finding
from monitor.plans.values import rounding_test
from snapshots.events.times import format_time


def may_round(rule: Rule) -> bool:
    """Whether it can have such violations, and be replayed without a function of the user's."""
    calls_custom = any(isinstance(part, Call) and part.is_custom for part in walk_rule(rule))
    return rounding_test(rule) is not None and not calls_custom


def rounding_warning(rule: Rule, violation: Violation) -> Finding:
    values = ", ".join(f"{text} = {value}" for text, value in violation.values.items() if is_number(value))
    cause = f"only the rounding of doubles breaks this rule at {format_time(violation.ts)}, with {values}"
    return Finding(
        cause, rule.place, 'to calculate in decimals, put `{arithmetic: "decimal"}` before `MATCH`'
    )
