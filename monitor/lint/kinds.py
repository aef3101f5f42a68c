"""Operands of a kind that makes their operator null or false, whatever the data."""

from collections.abc import Iterator
from functools import reduce
from operator import or_

from monitor.expressions.functions.entry import (
    BOOLEAN,
    ELEMENT,
    LIST,
    NULL,
    NUMBER,
    OBJECT,
    STRING,
    VALUE,
    Kind,
)
from monitor.expressions.functions.registry import entry_of
from monitor.language.errors import one_of
from monitor.language.model import (
    LOOPS,
    QUANTIFIERS,
    Call,
    Constant,
    Expression,
    History,
    Metadata,
    Operation,
    Rule,
    Subpattern,
    Variable,
    inline_conditions,
)
from monitor.language.printer import operator_text
from monitor.lint.finding import Finding
from monitor.lint.scopes import scopes

_NAMES = {
    NUMBER: "a number",
    STRING: "a string",
    BOOLEAN: "a boolean",
    LIST: "a list",
    OBJECT: "an object",
    ELEMENT: "a node or an edge",
}
_OF_CONSTANT = {bool: BOOLEAN, int: NUMBER, float: NUMBER, str: STRING, type(None): NULL}
_SPELLINGS = {"NEGATE": "-", "MEMBER": ".", "INDEX": "[...]"}
_ORDERED = NUMBER | STRING
_TERMS = {"SUM": NUMBER, "AVG": NUMBER, "STDDEV": NUMBER, "MIN": _ORDERED, "MAX": _ORDERED}
_COMPARISONS = ("=", "<>", "<", "<=", ">", ">=")


def kind_warnings(rule: Rule) -> Iterator[Finding]:
    for scope in scopes(rule):
        for condition in [*scope.conditions, *(test for part in scope.parts for test in _tests_in(part))]:
            if BOOLEAN not in (kind := _kind(condition)):
                cause = f"this is {_named(kind)}, so as a condition it is never true"
                yield Finding(cause, condition.place, "compare it with something, as in `COUNT { ... } > 0`")
        for part in [*scope.parts, *inline_conditions(scope.pattern)]:
            if isinstance(part, Operation | Call) and (finding := _mismatch(part)):
                yield finding
            if isinstance(part, Subpattern | History) and (finding := _wrong_terms(part)):
                yield finding


def _wrong_terms(aggregate: Subpattern | History) -> Finding | None:
    if aggregate.term is None:
        return None
    kind, name = _kind(aggregate.term), aggregate.kind
    counting = "put the condition in `WHERE`, or write `CASE WHEN ... THEN 1 END`"
    if name == "COUNT" and kind == BOOLEAN and not aggregate.is_distinct:
        return Finding("`COUNT` counts this where it is false too", aggregate.term.place, counting)
    if name not in _TERMS or kind & _TERMS[name]:
        return None
    fix = counting if kind == BOOLEAN else f"give it {_named(_TERMS[name])}"
    return Finding(f"this is {_named(kind)}, and `{name}` has no value for those", aggregate.term.place, fix)


def _tests_in(part: Expression) -> tuple[Expression, ...]:
    match part:
        case Operation("CASE", cases):
            return cases[:-1:2]
        case Operation(operator, operands) if operator in LOOPS:
            return operands[2:3]
    return ()


def _named(kind: Kind) -> str:
    return one_of([name for each, name in _NAMES.items() if each & kind] or ["null"])


def _kind(expression: Expression) -> Kind:
    """What it can be, if it is not null. Whole numbers are not told from others."""
    match expression:
        case Constant():
            return _OF_CONSTANT[expression.kind]
        case Variable():
            return ELEMENT
        case Metadata(part=part):
            return {"type": STRING, "updated": NUMBER}.get(part, LIST)
        case Subpattern(kind="MIN" | "MAX", term=term) | History(kind="MIN" | "MAX", term=term) if term:
            return _kind(term) & _ORDERED or _ORDERED
        case History(kind="PREVIOUS"):
            return VALUE
        case Subpattern() | History():
            return BOOLEAN if expression.kind == "EXISTS" else NUMBER
        case Operation("EARLIER" | "LATER", (operand,)):
            return _kind(operand)
        case Operation("CASE", cases) | Operation("CASE OF", (_, *cases)):
            return reduce(or_, map(_kind, [*cases[1::2], cases[-1]]))
        case Operation(operator) if operator in ("SAME", "HAS LABELS", *LOOPS):
            return LIST if operator in LOOPS and operator not in QUANTIFIERS else BOOLEAN
    gives = entry.gives & ~NULL if (entry := entry_of(expression)) else VALUE
    return gives | NUMBER if gives & NUMBER else gives


def _mismatch(part: Operation | Call) -> Finding | None:
    name, kinds, entry = part.name, list(map(_kind, part.operands)), entry_of(part)
    if (name in ("=", "<>") and NULL in kinds) or (name == "CASE OF" and NULL in kinds[1:-1:2]):
        fix = f"write `IS {'NOT ' if name == '<>' else ''}NULL`"
        return Finding("a comparison with null is never true", part.place, fix)
    if name in ("IN", "NOT IN", *LOOPS) and LIST not in kinds[1]:
        cause = f"`IN` needs a list, and with {_named(kinds[1])} it is never true"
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
            cause = f"this is {_named(kind)}, and `{_SPELLINGS.get(written, written)}` takes it for null"
            fix = (
                "join strings with `||`" if written == "+" and kind == STRING else f"give it {_named(taken)}"
            )
            return Finding(cause, operand.place, "write `OR`" if name == "||" and kind == BOOLEAN else fix)
    if name in _COMPARISONS and VALUE not in kinds and not kinds[0] & kinds[1]:
        cause = (
            f"this compares {_named(kinds[0])} with {_named(kinds[1])}, so the data cannot change its result"
        )
        fix = 'compare values of one kind: `id(n)` is a string, and `datetime("2026-01-05")` a number'
        return Finding(cause, part.place, fix)
    return None
