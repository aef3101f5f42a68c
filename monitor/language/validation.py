"""What a rule must satisfy before the engine may trust it, whether it was parsed or built."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from monitor.language import dialect_hints
from monitor.language.clauses import check_clauses
from monitor.language.errors import RuleError, one_of, position, quoted
from monitor.language.limits import MOST_DEPTH, MOST_DIGITS, MOST_EDGES, MOST_NESTED, MOST_NODES
from monitor.language.literals import name_text, string_text
from monitor.language.model import (
    LOOPS,
    PAIR_OPERATORS,
    Call,
    Constant,
    Expression,
    History,
    Item,
    Metadata,
    Operation,
    Pattern,
    Place,
    Property,
    Repetition,
    Rule,
    Subpattern,
    Variable,
    is_named,
)
from monitor.language.signatures import Signatures
from monitor.language.suggestions import nearest
from monitor.language.time_checks import check_clock, check_history

_INTEGER_LIMIT = 10**MOST_DIGITS


@dataclass(frozen=True)
class _Scope:
    functions: Signatures
    kinds: Mapping[str, str]  # For each variable, "a node" or "an edge".
    within: str | None = None  # The nearest surrounding construct that forbids a pair operator.
    allows_subpattern: bool = True
    nesting: int = 0  # How many subpatterns are around it.
    items: frozenset[str] = frozenset()  # Of the lists around it, and of those around its subpattern.
    outer_items: frozenset[str] = frozenset()


def validate_rules(rules: Iterable[Rule], functions: Signatures) -> None:
    """Raise a `RuleError` for the first fault in any of the rules."""
    checked = []
    for rule in rules:
        try:
            _check_rule(rule, functions)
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


def _check_rule(rule: Rule, functions: Signatures) -> None:
    check_name(rule.name, "rule", rule.place)
    scope = _Scope(functions, {})
    scope = _check_pattern(rule.pattern, scope, depth=1) if rule.pattern.elements else scope
    if sorted(rule.variables) != sorted(scope.kinds):
        raise RuleError("its variables are not the named elements of its pattern")
    check_clauses(rule)
    for _, value in rule.lets:
        _check_expression(value, scope, depth=1, may_be_element=True)
    for condition in (rule.where, rule.require):
        if condition is not None:
            _check_expression(condition, scope, depth=1)
    check_clock(rule)
    if len(dict(rule.annotations)) != len(rule.annotations):
        raise RuleError("an annotation is given twice")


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
    for edge in pattern.edges:
        if edge.repetition:
            _check_repetition(edge.repetition, edge.place, scope, depth)
    return scope


def _check_repetition(repetition: Repetition, place: Place | None, outer: _Scope, depth: int) -> None:
    least, most = repetition.least, repetition.most
    if most is not None and least > most:
        fix = f"put the smaller bound first, as in `*{most}..{least}`"
        raise RuleError(f"no walk has at least {least} steps and at most {most}", place, fix)
    for inner in repetition.step.walks:
        fix = "repeat the inner edge or the step, and not both"
        raise RuleError("a step cannot hold a repetition", inner.place, fix)
    scope = _check_pattern(repetition.step, replace(outer, kinds={}, within="a step"), depth + 1)
    if repetition.where is not None:
        _check_expression(repetition.where, scope, depth + 1)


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
        case Item() if expression.name in scope.outer_items:
            cause = f"a subpattern cannot read {quoted(expression.name)}, the item of a list around it"
            fix = "move the list inside, as in `COUNT { (t:Tag) WHERE t.name IN n.tags } = size(n.tags)`"
            raise RuleError(cause, expression.place, fix)
        case Property() | Metadata():
            _check_known(expression.variable, expression, scope)
        case Variable():
            _check_known(expression.name, expression, scope)
            if not may_be_element:
                raise _not_a_value(expression, scope)
        case Subpattern():
            _check_subpattern(expression, scope, depth)
        case History():
            _check_expression(expression.term, replace(scope, within="`OVER`"), depth + 1)
            check_history(expression)
        case Call():
            takes_elements = _check_call(expression, scope)
            for operand in expression.operands:
                _check_expression(operand, scope, depth + 1, takes_elements)
        case Operation(operator=operator):
            _check_operation(expression, scope)
            if operator in PAIR_OPERATORS:
                scope = replace(scope, within=f"`{operator}`")
            if operator not in ("EARLIER", "LATER"):
                may_be_element = operator in ("=", "<>", "SAME")
            if operator in LOOPS and isinstance(item := expression.operands[0], Item):
                scope = replace(
                    scope, items=scope.items | {item.name}, outer_items=scope.outer_items - {item.name}
                )
            for operand in expression.operands[:1] if operator == "HAS LABELS" else expression.operands:
                _check_expression(operand, scope, depth + 1, may_be_element)


def _check_constant(constant: Constant) -> None:
    value = constant.value
    if constant.kind not in (bool, int, float, str, type(None)):
        raise RuleError(f"a constant cannot be a {constant.kind.__name__}", constant.place)
    if isinstance(value, float) and not math.isfinite(value):
        raise RuleError(f"a number must be finite, not {value}", constant.place)
    if isinstance(value, int) and abs(value) >= _INTEGER_LIMIT:
        raise RuleError(f"a number has more than {MOST_DIGITS} digits, which is the limit", constant.place)


def _check_known(name: str, use: Variable | Property | Metadata, scope: _Scope) -> None:
    if name not in scope.kinds:
        raise RuleError(f"{quoted(name)} is not a variable here", use.place, _variable_fix(name, use, scope))


def _variable_fix(name: str, use: Variable | Property | Metadata, scope: _Scope) -> str:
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
        return dialect_hints.CLOCK
    if isinstance(use, Variable) and scope.kinds and len(name) > 1:
        reading = f"{name_text(next(iter(scope.kinds)))}.{name_text(name)}"
        return f"for a property write {quoted(reading)}, and for a string {quoted(string_text(name))}"
    known = f"use {one_of(map(quoted, scope.kinds))}, or " if scope.kinds else ""
    return f"{known}name it in `MATCH`; a subpattern's own variables end at its `}}`, and a step's at its `)`"


def _not_a_value(variable: Variable, scope: _Scope) -> RuleError:
    name, kind = name_text(variable.name), scope.kinds[variable.name]
    cause = f"{quoted(variable.name)} is {kind}, and a value must stand here"
    if variable.place and re.match(
        r"\)<?-[-\[]", variable.place.line_text[variable.place.column - 1 + len(name) :]
    ):
        return RuleError("a pattern alone is not a condition", variable.place, dialect_hints.SUBPATTERN)
    return RuleError(cause, variable.place, f"read a property, as in `{name}.name`, or its id, `id({name})`")


def _check_subpattern(subpattern: Subpattern, scope: _Scope, depth: int) -> None:
    if not scope.allows_subpattern:
        cause = f"`{subpattern.kind}` cannot stand inside {scope.within}"
        raise RuleError(cause, subpattern.place, "move the comparison to a `WHERE`")
    if scope.nesting == MOST_NESTED:
        cause = f"subpatterns are nested more than {MOST_NESTED} deep here, which is the limit"
        raise RuleError(cause, subpattern.place, "add its paths to those around it")
    if subpattern.kind == "EXISTS" and subpattern.term is not None:
        fix = "leave it out, as in `EXISTS { (a)-->(b) WHERE b.age > 1 }`"
        raise RuleError("`EXISTS` has no `RETURN`", subpattern.term.place, fix)
    if subpattern.kind not in ("EXISTS", "COUNT") and subpattern.term is None:
        fix = f"say what it is taken of, as in `{subpattern.kind} {{ (o)-->(l) RETURN l.price }}`"
        raise RuleError(f"`{subpattern.kind}` needs a `RETURN`", subpattern.place, fix)
    inner = replace(scope, within=f"`{subpattern.kind}`", nesting=scope.nesting + 1, outer_items=scope.items)
    inner = _check_pattern(subpattern.pattern, inner, depth + 1)
    if subpattern.where is not None:
        _check_expression(subpattern.where, inner, depth + 1)
    if subpattern.term is not None:
        _check_expression(subpattern.term, inner, depth + 1, may_be_element=subpattern.kind == "COUNT")


def _check_call(call: Call, scope: _Scope) -> bool:
    """Returns whether its operands may be elements."""
    if (signature := scope.functions.find(call.function)) is None:
        meant = nearest(call.function, [*scope.functions.names, *PAIR_OPERATORS])
        known = ", ".join(sorted(set(scope.functions.names)))
        fix = f"did you mean `{meant}`?" if meant else f"the functions are {known}"
        fix = scope.functions.hints.get(call.function) or dialect_hints.FUNCTIONS.get(call.function, fix)
        raise RuleError(f"there is no function {quoted(call.function)}", call.place, fix)
    if not signature.arity.allows(len(call.operands)):
        least, most = signature.arity
        count = f"{least} or more" if most is None else " to ".join(map(str, dict.fromkeys((least, most))))
        cause = (
            f"`{call.function}` takes {count} operand{'' if count == '1' else 's'}, not {len(call.operands)}"
        )
        is_clock = call.function in ("datetime", "date") and not call.operands
        fix = dialect_hints.CLOCK if is_clock else f"write `{signature.usage}`"
        raise RuleError(cause, call.place, fix)
    if signature.check:
        signature.check(call.operands)
    return signature.takes_elements


def _check_operation(operation: Operation, scope: _Scope) -> None:
    operator = operation.operator
    if operator in PAIR_OPERATORS and scope.within is not None:
        raise RuleError(f"`{operator}` cannot stand inside {scope.within}", operation.place, _pair_fix(scope))
    if (signature := scope.functions.built_in.get(operator)) and signature.check:
        signature.check(operation.operands)


def _pair_fix(scope: _Scope) -> str:
    if scope.within == "a step":
        return "a step is judged in one graph; compare its ends in the rule's `WHERE`"
    if scope.nesting > 0 or scope.within == "`OVER`":
        return "wrap the whole subpattern instead, as in `LATER(EXISTS { ... })`"
    if scope.allows_subpattern:
        return "keep one of the two; `SAME e` already means `EARLIER(e) = LATER(e)`"
    return "move the comparison to the rule's `WHERE`"
