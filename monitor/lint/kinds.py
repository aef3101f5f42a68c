"""Operands of a kind that makes their operator null or false, whatever the data."""

from collections.abc import Iterator

from monitor.expressions.functions.entry import (
    BOOLEAN,
    ELEMENT,
    LIST,
    NULL,
    NUMBER,
    STRING,
    VALUE,
)
from monitor.expressions.functions.registry import entry_of
from monitor.expressions.kinds import ORDERED, kind_of, kind_text
from monitor.language.model import (
    LOOPS,
    Call,
    Expression,
    History,
    Operation,
    Rule,
    Subpattern,
    inline_conditions,
)
from monitor.language.printer import operator_text
from monitor.language.scopes import scopes
from monitor.lint.finding import Finding

_SPELLINGS = {"NEGATE": "-", "MEMBER": ".", "INDEX": "[...]"}
_TERMS = {"SUM": NUMBER, "AVG": NUMBER, "STDDEV": NUMBER, "MIN": ORDERED, "MAX": ORDERED}
_COMPARISONS = ("=", "<>", "<", "<=", ">", ">=")


def kind_warnings(rule: Rule) -> Iterator[Finding]:
    for scope in scopes(rule):
        for condition in [*scope.conditions, *(test for part in scope.parts for test in _tests_in(part))]:
            if BOOLEAN not in (kind := kind_of(condition)):
                cause = f"this is {kind_text(kind)}, so as a condition it is never true"
                yield Finding(cause, condition.place, "compare it with something, as in `COUNT { ... } > 0`")
        for part in [*scope.parts, *inline_conditions(scope.pattern)]:
            if isinstance(part, Operation | Call) and (finding := _mismatch(part)):
                yield finding
            if isinstance(part, Subpattern | History) and (finding := _wrong_terms(part)):
                yield finding


def _wrong_terms(aggregate: Subpattern | History) -> Finding | None:
    if aggregate.term is None:
        return None
    kind, name = kind_of(aggregate.term), aggregate.kind
    counting = "put the condition in `WHERE`, or write `CASE WHEN ... THEN 1 END`"
    if name == "COUNT" and kind == BOOLEAN and not aggregate.is_distinct:
        return Finding("`COUNT` counts this where it is false too", aggregate.term.place, counting)
    if name not in _TERMS or kind & _TERMS[name]:
        return None
    fix = counting if kind == BOOLEAN else f"give it {kind_text(_TERMS[name])}"
    return Finding(
        f"this is {kind_text(kind)}, and `{name}` has no value for those", aggregate.term.place, fix
    )


def _tests_in(part: Expression) -> tuple[Expression, ...]:
    match part:
        case Operation("CASE", cases):
            return cases[:-1:2]
        case Operation(operator, operands) if operator in LOOPS:
            return operands[2:3]
    return ()


def _mismatch(part: Operation | Call) -> Finding | None:
    name, kinds, entry = part.name, list(map(kind_of, part.operands)), entry_of(part)
    if (name in ("=", "<>") and NULL in kinds) or (name == "CASE OF" and NULL in kinds[1:-1:2]):
        fix = f"write `IS {'NOT ' if name == '<>' else ''}NULL`"
        return Finding("a comparison with null is never true", part.place, fix)
    if name in ("IN", "NOT IN", *LOOPS) and LIST not in kinds[1]:
        cause = f"`IN` needs a list, and with {kind_text(kinds[1])} it is never true"
        return Finding(cause, part.operands[1].place, "put the choices in square brackets")
    if entry and isinstance(part, Call) and name in ("labels", "type") and kinds == [ELEMENT]:
        return Finding(
            f"this is null: {entry.usage} gives {entry.meaning}",
            part.place,
            "write `labels(n)` of a node, and `type(e)` of an edge",
        )
    takes = [BOOLEAN] * len(kinds) if name in ("AND", "OR") else entry.kinds(len(kinds)) if entry else []
    for operand, kind, taken in zip(part.operands, kinds, takes, strict=False):
        if not kind & taken and kind != VALUE:
            written = operator_text(part) if isinstance(part, Operation) else name
            cause = f"this is {kind_text(kind)}, and `{_SPELLINGS.get(written, written)}` takes it for null"
            fix = (
                "join strings with `||`"
                if written == "+" and kind == STRING
                else f"give it {kind_text(taken)}"
            )
            return Finding(cause, operand.place, "write `OR`" if name == "||" and kind == BOOLEAN else fix)
    if name in _COMPARISONS and VALUE not in kinds and not kinds[0] & kinds[1]:
        cause = f"this compares {' with '.join(map(kind_text, kinds))}, so the data cannot change its result"
        fix = 'compare values of one kind: `id(n)` is a string, and `datetime("2026-01-05")` a number'
        return Finding(cause, part.place, fix)
    return None
