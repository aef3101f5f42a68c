"""Operands of a kind that makes their operator null or false, whatever the data."""

from collections.abc import Iterator

from monitor.language.errors import one_of, quoted
from monitor.language.model import Call, Constant, Expression, Operation, Rule, Subpattern, Variable
from monitor.language.printer import expression_text
from monitor.lint.finding import Finding
from monitor.lint.scopes import inline_tests, scopes
from snapshots.events.times import parse_time

NUMBER, STRING, BOOLEAN, LIST = "a number", "a string", "a boolean", "a list"
ELEMENT, NULL = "a node or an edge", "null"

_OF_CONSTANT = {bool: BOOLEAN, int: NUMBER, float: NUMBER, str: STRING, type(None): NULL}
_ORDERINGS = ("<", "<=", ">", ">=")

# For an operator or function, the kinds that it takes and the kind that it gives.
_SIGNATURES: dict[str, tuple[tuple[str, ...], str]] = {
    name: (takes, gives)
    for names, takes, gives in [
        (("AND", "OR", "NOT"), (BOOLEAN,), BOOLEAN),
        (_ORDERINGS, (NUMBER, STRING), BOOLEAN),
        (("=", "<>", "IN", "IS NULL", "IS NOT NULL", "SAME"), (), BOOLEAN),
        (("=~",), (STRING,), BOOLEAN),
        (("+", "-", "*", "/", "NEGATE", "abs"), (NUMBER,), NUMBER),
        (("LIST",), (), LIST),
        (("id",), (ELEMENT,), STRING),
        (("lower", "upper", "trim"), (STRING,), STRING),
        (("datetime", "edit_distance"), (STRING,), NUMBER),
        (("size", "jaccard"), (STRING, LIST), NUMBER),
    ]
    for name in names
}


def kind_warnings(rule: Rule) -> Iterator[Finding]:
    for scope in scopes(rule):
        for condition in scope.conditions:
            if (kind := _kind(condition)) not in (None, BOOLEAN):
                cause = f"this is {kind}, so as a condition it is never true"
                yield Finding(cause, condition.place, "compare it with something, as in `COUNT { ... } > 0`")
        for part in scope.parts + inline_tests(scope.pattern):
            if isinstance(part, Operation | Call) and (finding := _mismatch(part) or _foreign_literal(part)):
                yield finding


def _name(operation: Operation | Call) -> str:
    return operation.operator if isinstance(operation, Operation) else operation.function


def _kind(expression: Expression) -> str | None:
    """None if the data decides."""
    match expression:
        case Constant():
            return _OF_CONSTANT[expression.kind]
        case Variable():
            return ELEMENT
        case Subpattern():
            return BOOLEAN if expression.kind == "EXISTS" else NUMBER
        case Operation("EARLIER" | "LATER", (operand,)):
            return _kind(operand)
        case Operation() | Call() if _name(expression) in _SIGNATURES:
            return _SIGNATURES[_name(expression)][1]
    return None


def _mismatch(part: Operation | Call) -> Finding | None:
    name, kinds = _name(part), list(map(_kind, part.operands))
    if name in ("=", "<>") and NULL in kinds:
        fix = f"write `IS {'NOT ' if name == '<>' else ''}NULL`"
        return Finding("a comparison with null is never true", part.place, fix)
    if name == "IN" and kinds[1] not in (None, LIST):
        cause = f"`IN` needs a list, and with {kinds[1]} it is never true"
        return Finding(cause, part.operands[1].place, "put the choices in square brackets")
    takes = _SIGNATURES[name][0] if name in _SIGNATURES else ()
    for operand, kind in zip(part.operands, kinds, strict=True):
        if takes and kind is not None and kind not in takes:
            cause = f"this is {kind}, and `{name.replace('NEGATE', '-')}` takes it for null"
            return Finding(cause, operand.place, f"give it {one_of(takes)}")
    if name in ("=", "<>", *_ORDERINGS) and None not in kinds and kinds[0] != kinds[1]:
        cause = f"this compares {kinds[0]} with {kinds[1]}, so the data cannot change its result"
        fix = 'compare values of one kind: `id(n)` is a string, and `datetime("2026-01-05")` a number'
        return Finding(cause, part.place, fix)
    return None


def _foreign_literal(part: Operation | Call) -> Finding | None:
    match part:
        case Operation("=~", (_, Constant(str(text)) as pattern)) if _is_like_pattern(text):
            cause = "in a regular expression `%` is only a per cent sign"
            return Finding(cause, pattern.place, "for any text write `.*`, and for the sign itself `[%]`")
        case Operation(
            "-", (Operation("-", (Constant(int(year)), Constant(int(month)))), Constant(int(day)))
        ):
            if 1900 <= year <= 2200 and 1 <= month <= 12 and 1 <= day <= 31:
                cause = f"this is a subtraction, which gives {year - month - day}"
                return Finding(cause, part.place, f'put a date in quotes: `"{year}-{month:02}-{day:02}"`')
        case Call("datetime", (Constant(str(text)) as date,)) if not _is_time(text):
            cause = f"{quoted(expression_text(date))} is not an ISO 8601 time, so this is null"
            return Finding(cause, date.place, 'write it as `"2026-01-05"` or `"2026-01-05T10:00:00Z"`')
    return None


def _is_like_pattern(text: str) -> bool:
    return "%" in (text[:1], text[-1:]) and set(text).isdisjoint("\\[*+?")


def _is_time(text: str) -> bool:
    try:
        parse_time(text)
    except ValueError:
        return False
    return True
