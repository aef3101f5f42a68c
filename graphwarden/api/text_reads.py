"""The properties that rules take for text. A table's column of dates or flags then stays as it is written."""

from collections.abc import Iterator, Sequence

from ingest.text.dates import is_iso
from monitor.expressions.functions.entry import STRING
from monitor.expressions.functions.registry import entry_of
from monitor.language.model import (
    Call,
    Constant,
    Expression,
    Operation,
    Property,
    Rule,
    Subpattern,
    walk_rule,
)

_EQUALITIES = ("=", "<>", "IN", "NOT IN", "CASE OF")


def properties_read_as_text(rules: Sequence[Rule]) -> set[str]:
    return {key for rule in rules for key in _keys(rule)}


def _keys(rule: Rule) -> Iterator[str]:
    parts = list(walk_rule(rule))
    for pattern in (rule.pattern, *(part.pattern for part in parts if isinstance(part, Subpattern))):
        yield from (key for each in pattern.elements for key, value in each.properties if _is_text(value))
    for part in parts:
        if isinstance(part, Call | Operation):
            yield from (
                operand.key
                for index, operand in enumerate(part.operands)
                if isinstance(operand, Property) and _takes_text(part, index)
            )


def _takes_text(part: Call | Operation, index: int) -> bool:
    if part.name in _EQUALITIES:
        return any(map(_is_text, part.operands))
    if (entry := entry_of(part)) is None:
        return isinstance(part, Call)  # A user's function was written for the text.
    reads_iso = part.name == "datetime" and len(part.operands) == 1
    return entry.kinds(len(part.operands))[index] == STRING and not reads_iso


def _is_text(expression: Expression) -> bool:
    if isinstance(expression, Operation) and expression.operator == "LIST":
        return any(map(_is_text, expression.operands))
    return (
        isinstance(expression, Constant)
        and isinstance(expression.value, str)
        and not is_iso(expression.value)
    )
