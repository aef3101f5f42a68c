"""The properties that a rule requires to be present without saying so."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from monitor.expressions.functions.entry import NULL, VALUE
from monitor.expressions.functions.registry import entry_of
from monitor.language.model import (
    LOOPS,
    Call,
    Constant,
    EdgePattern,
    Expression,
    History,
    NodePattern,
    Operation,
    Property,
    Rule,
    Subpattern,
    conjuncts,
    inline_conditions,
    walk,
)
from monitor.language.printer import expression_text
from monitor.language.scopes import label_groups

Nullable = Property | Subpattern | History


class Demand(NamedTuple):
    """That elements with a label of each group have a property."""

    of_edge: bool
    labels: tuple[tuple[str, ...], ...]
    key: str

    @classmethod
    def of(cls, element: NodePattern | EdgePattern, key: str) -> "Demand":
        return cls(isinstance(element, EdgePattern), label_groups(element), key)


def silent_demands(rule: Rule) -> dict[Property, Demand]:
    """Those whose absence breaks the rule, though `WHERE` lets it through and no test for null names it."""
    elements = {element.name: element for element in rule.pattern.elements}
    reads = (read for read in silent_needs(rule) if isinstance(read, Property))
    return {read: Demand.of(elements[read.variable], read.key) for read in reads}


def silent_needs(rule: Rule) -> list[Nullable]:
    """The same for aggregates and histories too. Each is given where it first stands."""
    premises = [*inline_conditions(rule.pattern), *conjuncts(rule.where)]
    settled = {_text(needed) for premise in premises for needed in _needs(premise)}
    settled.update(map(_text, _tested_for_presence([*premises, rule.require])))
    needs: dict[str, Nullable] = {}
    for part in conjuncts(rule.require):
        for needed in () if _is_flag(part) else _needs(part):
            needs.setdefault(_text(needed), needed)
    return [needed for text, needed in needs.items() if text not in settled]


def _text(read: Nullable) -> str:
    """Equal for two subpatterns that look alike, whatever the numbers of their elements."""
    return expression_text(replace(read, alias=None))


def _needs(expression: Expression) -> list[Nullable]:
    """The reads without which it cannot be true."""
    match expression:
        case Operation("AND" | "IS NOT NULL", operands):
            return [needed for operand in operands for needed in _needs(operand)]
        case Operation("OR", operands):
            first, *others = map(_needs, operands)
            return [needed for needed in first if all(_text(needed) in map(_text, other) for other in others)]
    return _nulled_by(expression)


def _nulled_by(expression: Expression) -> list[Nullable]:
    match expression:
        case Property() | Subpattern() | History():
            return [expression]
        case Operation(operator, (_, source, *_)) if operator in LOOPS:
            return _nulled_by(source)
        case Operation(operands=operands) | Call(operands=operands):
            entry = entry_of(expression)
            if entry is None and expression.name in ("CASE", "CASE OF"):
                return []
            kinds = entry.kinds(len(operands)) if entry else [VALUE] * len(operands)
            strict = (operand for operand, kind in zip(operands, kinds, strict=True) if NULL not in kind)
            return [needed for operand in strict for needed in _nulled_by(operand)]
    return []


def _tested_for_presence(conditions: list[Expression]) -> Iterator[Nullable]:
    for part in (part for condition in conditions for part in walk(condition)):
        match part:
            case Operation("IS NULL" | "IS NOT NULL", (operand,)):
                yield from _nulled_by(operand)
            case Operation("=", (Property() as left, right)) if left == right:
                yield left


def _is_flag(part: Expression) -> bool:
    """Whoever requires `o.paid` means that a missing flag is wrong."""
    match part:
        case Property() | Operation("=", (Property(), Constant(True))):
            return True
    return False
