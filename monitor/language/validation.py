"""What a rule must satisfy before the engine may trust it, whether it was parsed or built."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from monitor.language import dialect_hints
from monitor.language.errors import RuleError, one_of, position, quoted
from monitor.language.limits import MOST_DEPTH, MOST_DIGITS, MOST_EDGES, MOST_NODES
from monitor.language.literals import duration_text, name_text, string_text
from monitor.language.model import (
    Call,
    Constant,
    Expression,
    Operation,
    Pattern,
    Place,
    Property,
    Rule,
    Subpattern,
    Variable,
    is_named,
)
from monitor.language.signatures import NO_FUNCTIONS, function_table
from monitor.language.suggestions import nearest
from snapshots.events.event import TIME_LIMIT

_PAIR_OPERATORS = ("SAME", "EARLIER", "LATER")
_UNARY = ("NOT", "IS NULL", "IS NOT NULL", "NEGATE", *_PAIR_OPERATORS)
_BINARY = ("=", "<>", "<", "<=", ">", ">=", "IN", "=~", "+", "-", "*", "/")
_INTEGER_LIMIT = 10**MOST_DIGITS


@dataclass(frozen=True)
class _Scope:
    functions: Mapping[str, int]
    kinds: Mapping[str, str]  # For each variable, "a node" or "an edge".
    within: str | None = None  # The nearest surrounding construct that forbids a pair operator.
    allows_subpattern: bool = True


def validate_rules(rules: Iterable[Rule], functions: Mapping[str, int] = NO_FUNCTIONS) -> None:
    """Raise a `RuleError` for the first fault in any of the rules."""
    table = function_table(functions)
    checked = []
    for rule in rules:
        try:
            _check_rule(rule, table)
        except RuleError as error:
            if error.place is not None:
                raise
            raise RuleError(f"rule {quoted(rule.name)}: {error.cause}", rule.place, error.fix) from None
        checked.append(rule)
    check_unique_names(checked)


def check_unique_names(rules: Iterable[Rule]) -> None:
    places: dict[str, Place | None] = {}
    for rule in rules:
        if rule.name in places:
            other = f", at {position(first)}" if (first := places[rule.name]) else ""
            cause = f"there is already a rule {quoted(rule.name)}{other}"
            raise RuleError(cause, rule.place, "rename one of them")
        places[rule.name] = rule.place


def check_name(name: str, what: str, place: Place | None) -> None:
    if not name.strip():
        raise RuleError(f"the name of a {what} cannot be empty", place, "put a name between the backticks")
    if any(character < " " or "\x7f" <= character <= "\x9f" for character in name):
        cause = f"the name of a {what} cannot hold a line break or another control character"
        raise RuleError(cause, place, "remove it, or close the backtick before it")


def too_deep(place: Place | None) -> RuleError:
    cause = f"this expression is nested more than {MOST_DEPTH} deep, which is the limit"
    return RuleError(cause, place, "simplify it; a chain of `AND` or `OR`, or a list, is only one level")


def _check_rule(rule: Rule, functions: Mapping[str, int]) -> None:
    check_name(rule.name, "rule", rule.place)
    scope = _check_pattern(rule.pattern, _Scope(functions, {}), depth=1)
    if sorted(rule.variables) != sorted(scope.kinds):
        raise RuleError("its variables are not the named elements of its pattern")
    _check_times(rule)
    for condition in (rule.where, rule.require):
        if condition is not None:
            _check_expression(condition, scope, depth=1)
    if len(dict(rule.annotations)) != len(rule.annotations):
        raise RuleError("an annotation is given twice")


def _check_times(rule: Rule) -> None:
    window = rule.across
    for duration in (rule.grace, *((window.shortest, window.longest or 0) if window else ())):
        if type(duration) is not int or not 0 <= duration <= TIME_LIMIT:
            raise RuleError("a duration must be a whole number of milliseconds, from 0 to 2^60")
    if window and window.longest is not None and window.shortest > window.longest:
        fix = f"write `ACROSS {duration_text(window.longest)} TO {duration_text(window.shortest)}`"
        raise RuleError("this window ends before it starts", window.place, fix)


def _check_pattern(pattern: Pattern, outer: _Scope, depth: int) -> _Scope:
    """Return the scope with the pattern's variables added."""
    _check_size(pattern)
    own: dict[str, str] = {}
    for kind, elements in (("a node", pattern.nodes), ("an edge", pattern.edges)):
        for element in elements:
            name = element.name
            if is_named(name):
                check_name(name, "variable", element.place)
            if (other := own.get(name) or outer.kinds.get(name, kind)) != kind:
                cause = f"{quoted(name)} is {other} elsewhere, so it cannot be {kind} here"
                raise RuleError(cause, element.place, "give one of them another name")
            if name in own:
                cause = f"{quoted(name)} is already {kind} of this pattern"
                raise RuleError(cause, element.place, "an edge variable stands in one place; rename this one")
            own[name] = kind
    if any(own.get(end) != "a node" for edge in pattern.edges for end in (edge.source, edge.target)):
        raise RuleError("an edge ends at a node that its pattern lacks")
    scope = replace(outer, kinds={**outer.kinds, **{name: own[name] for name in filter(is_named, own)}})
    inline = replace(scope, within="a pattern's `{key: value}`", allows_subpattern=False)
    for element in pattern.elements:
        for _, value in element.properties:
            _check_expression(value, inline, depth)
    return scope


def _check_size(pattern: Pattern) -> None:
    if not pattern.nodes or not all(group for node in pattern.nodes for group in node.labels):
        raise RuleError("a pattern needs a node, and a choice of labels needs a label")
    for what, elements, most in (("nodes", pattern.nodes, MOST_NODES), ("edges", pattern.edges, MOST_EDGES)):
        if len(elements) > most:
            cause = f"this pattern has {len(elements)} {what}, and the limit is {most}"
            raise RuleError(
                cause, elements[most].place, "split the rule, or move a part into `EXISTS { ... }`"
            )


def _check_expression(
    expression: Expression, scope: _Scope, depth: int, may_be_element: bool = False
) -> None:
    if depth > MOST_DEPTH:
        raise too_deep(expression.place)
    match expression:
        case Constant():
            _check_constant(expression)
        case Property():
            _check_known(expression.variable, expression, scope)
        case Variable():
            _check_known(expression.name, expression, scope)
            if not may_be_element:
                raise _not_a_value(expression, scope)
        case Subpattern():
            _check_subpattern(expression, scope, depth)
        case Call():
            _check_call(expression, scope)
            for operand in expression.operands:
                _check_expression(operand, scope, depth + 1, may_be_element=expression.function == "id")
        case Operation(operator=operator):
            _check_operation(expression, scope)
            if operator in _PAIR_OPERATORS:
                scope = replace(scope, within=f"`{operator}`")
            if operator not in ("EARLIER", "LATER"):
                may_be_element = operator in ("=", "<>", "SAME")
            for operand in expression.operands:
                _check_expression(operand, scope, depth + 1, may_be_element)


def _check_constant(constant: Constant) -> None:
    value = constant.value
    if constant.kind not in (bool, int, float, str, type(None)):
        raise RuleError(f"a constant cannot be a {constant.kind.__name__}", constant.place)
    if isinstance(value, float) and not math.isfinite(value):
        raise RuleError(f"a number must be finite, not {value}", constant.place)
    if isinstance(value, int) and abs(value) >= _INTEGER_LIMIT:
        raise RuleError(f"a number has more than {MOST_DIGITS} digits, which is the limit", constant.place)


def _check_known(name: str, use: Variable | Property, scope: _Scope) -> None:
    if name not in scope.kinds:
        raise RuleError(f"{quoted(name)} is not a variable here", use.place, _variable_fix(name, use, scope))


def _variable_fix(name: str, use: Variable | Property, scope: _Scope) -> str:
    before = use.place.line_text[: use.place.column - 1] if use.place else ""
    if before.rstrip().endswith("--"):
        return dialect_hints.COMMENT
    if isinstance(use, Variable) and before.endswith("-") and before[-2:-1].isalpha():
        return "`-` subtracts; a key with a hyphen goes in backticks, as in n.`first-name`"
    if meant := nearest(name, scope.kinds):
        return f"did you mean {quoted(meant)}?"
    if isinstance(use, Variable) and name.lower() in ("none", "nil"):
        return "an absent value is `null`; test for it with `IS NULL`"
    if isinstance(use, Variable) and name.lower() in ("now", "current_date", "current_timestamp"):
        return dialect_hints.FUNCTIONS["now"]
    if isinstance(use, Variable) and scope.kinds and len(name) > 1:
        reading = f"{name_text(next(iter(scope.kinds)))}.{name_text(name)}"
        return f"for a property write {quoted(reading)}, and for a string {quoted(string_text(name))}"
    known = f"use {one_of(map(quoted, scope.kinds))}, or " if scope.kinds else ""
    return f"{known}name it in `MATCH`; a subpattern's own variables end at its `}}`"


def _not_a_value(variable: Variable, scope: _Scope) -> RuleError:
    name, kind = name_text(variable.name), scope.kinds[variable.name]
    cause = f"{quoted(variable.name)} is {kind}, which only `=`, `<>`, `SAME` and `id()` take"
    if variable.place and ")--(" in variable.place.line_text[variable.place.column - 1 :][: len(name) + 4]:
        return RuleError("a pattern alone is not a condition", variable.place, dialect_hints.SUBPATTERN)
    return RuleError(cause, variable.place, f"read a property, as in `{name}.name`, or its id, `id({name})`")


def _check_subpattern(subpattern: Subpattern, scope: _Scope, depth: int) -> None:
    if not scope.allows_subpattern:
        cause = f"`{subpattern.kind}` cannot stand inside {scope.within}"
        fix = "add its paths to the outer ones, or make it a condition of the rule's own `WHERE` or `REQUIRE`"
        raise RuleError(cause, subpattern.place, fix)
    inner = replace(scope, within=f"`{subpattern.kind}`", allows_subpattern=False)
    inner = _check_pattern(subpattern.pattern, inner, depth + 1)
    if subpattern.where is not None:
        _check_expression(subpattern.where, inner, depth + 1)


def _check_call(call: Call, scope: _Scope) -> None:
    if call.function not in scope.functions:
        meant = nearest(call.function, [*scope.functions, *_PAIR_OPERATORS])
        fix = f"did you mean `{meant}`?" if meant else f"use {one_of(sorted(scope.functions))}"
        fix = dialect_hints.FUNCTIONS.get(call.function, fix)
        raise RuleError(f"there is no function {quoted(call.function)}", call.place, fix)
    if len(call.operands) != (arity := scope.functions[call.function]):
        takes, example = ("1 operand", "x") if arity == 1 else ("2 operands", "x, y")
        cause = f"`{call.function}` takes {takes}, not {len(call.operands)}"
        is_clock = call.function == "datetime" and not call.operands
        fix = dialect_hints.FUNCTIONS["now"] if is_clock else f"write `{call.function}({example})`"
        raise RuleError(cause, call.place, fix)


def _check_operation(operation: Operation, scope: _Scope) -> None:
    operator, operands = operation.operator, operation.operands
    if not _takes(operator, len(operands)):
        raise RuleError(f"`{operator}` is not an operator of {len(operands)} operands", operation.place)
    if operator in _PAIR_OPERATORS and scope.within is not None:
        raise RuleError(f"`{operator}` cannot stand inside {scope.within}", operation.place, _pair_fix(scope))
    if operator == "=~" and isinstance(operands[1], Constant) and isinstance(operands[1].value, str):
        _check_regular_expression(operands[1].value, operands[1].place)


def _takes(operator: str, operand_count: int) -> bool:
    if operator in ("AND", "OR"):
        return operand_count >= 2
    return operator == "LIST" or operator in {1: _UNARY, 2: _BINARY}.get(operand_count, ())


def _pair_fix(scope: _Scope) -> str:
    if scope.within in ("`EXISTS`", "`COUNT`"):
        return "wrap the whole subpattern instead, as in `LATER(EXISTS { ... })`"
    if scope.allows_subpattern:
        return "keep one of the two; `SAME e` already means `EARLIER(e) = LATER(e)`"
    return "move the comparison to the rule's `WHERE`"


def _check_regular_expression(pattern: str, place: Place | None) -> None:
    import re2  # Late: few rules need it.

    options = re2.Options()
    options.log_errors = False
    try:
        re2.compile(pattern, options)
    except re2.error as error:
        reason = error.args[0].decode(errors="replace") if isinstance(error.args[0], bytes) else error.args[0]
        fix = "`=~` takes RE2 syntax: `.*` is any text, `\\` quotes a sign; it has no look-around or `\\1`"
        raise RuleError(f"this is not a valid regular expression: {reason}", place, fix) from None
