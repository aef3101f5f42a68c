"""Values in the data that an aggregate, the clock or `previous` does not take as its author may think."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from monitor.language.errors import quoted
from monitor.language.model import (
    Call,
    Expression,
    History,
    Operation,
    Property,
    Rule,
    is_clock_test,
)
from monitor.language.printer import expression_text, operator_text
from monitor.language.scopes import scopes
from monitor.lint.demands import Demand
from monitor.lint.finding import Finding
from snapshots.events.times import format_time

if TYPE_CHECKING:
    from monitor.lint.survey import Survey


def value_warnings(rule: Rule, survey: "Survey") -> Iterator[Finding]:
    for demand, read in numeric_reads(rule).items():
        if found := survey.values.texts.get(demand):
            text = expression_text(read)
            cause = f"this must be a number, and {quoted(found.element)} has text at {format_time(found.ts)}"
            fix = f"convert it with `toFloat({text})`, or a time with `datetime({text})`"
            yield Finding(cause, read.place, fix)
    for demand, history in previous_reads(rule).items():
        if found := survey.values.double_steps.get(demand):
            cause = (
                f"{quoted(found.element)} changes {quoted(demand.key)} twice at {format_time(found.ts)}, "
                "and `previous` does not see the value between"
            )
            yield Finding(
                cause, history.place, "give each change a time of its own, or allow the double step"
            )


def numeric_reads(rule: Rule) -> dict[Demand, Property]:
    """The properties that are added up, or compared with `now()`."""
    reads: dict[Demand, Property] = {}
    for scope in scopes(rule):
        aggregates = [scope.subpattern, *(part for part in scope.parts if isinstance(part, History))]
        terms = [each.term for each in aggregates if each and each.kind in ("SUM", "AVG", "STDDEV")]
        for root in (*filter(None, terms), *filter(is_clock_test, scope.parts)):
            for read in _calculated(root):
                reads.setdefault(Demand.of(scope.elements[read.variable], read.key), read)
    return reads


def previous_reads(rule: Rule) -> dict[Demand, History]:
    return {
        Demand.of(scope.elements[part.variable], part.term.key): part
        for scope in scopes(rule)
        for part in reversed(scope.parts)
        if isinstance(part, History) and part.kind == "PREVIOUS" and isinstance(part.term, Property)
    }


def _calculated(expression: Expression) -> Iterator[Property]:
    if isinstance(expression, Property):
        yield expression
    elif isinstance(expression, Operation | Call):
        name = operator_text(expression) if isinstance(expression, Operation) else expression.function
        if name in ("+", "-", "*", "/", "NEGATE", "round") or is_clock_test(expression):
            for operand in expression.operands:
                yield from _calculated(operand)
