"""Users' own functions: what they must look like, and how rules carry them to the engine."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from monitor.language.errors import RuleError, quoted
from monitor.language.model import Call, Expression, Pattern, Property, Rule, Subpattern, walk

_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)

Function = Callable[..., Any]


@dataclass(frozen=True)
class RuleWithFunctions(Rule):
    """A rule with the functions that it calls, so that a program names them once, where it reads rules."""

    functions: Mapping[str, Function] = field(kw_only=True, hash=False, repr=False)


def arity_of(name: str, function: Function) -> int:
    """The number of its arguments that have no default."""
    fix = "wrap it, as in `lambda a, b: function(a, b)`"
    if not callable(function):
        raise RuleError(f"the function {quoted(name)} is a {type(function).__name__}, which cannot be called")
    if inspect.iscoroutinefunction(function):
        raise RuleError(f"the function {quoted(name)} is async", fix="define it with a plain `def`")
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        raise RuleError(f"the function {quoted(name)} does not say what it takes", fix=fix) from None
    needed = [
        parameter
        for parameter in parameters
        if parameter.default is parameter.empty and parameter.kind in (*_POSITIONAL, parameter.KEYWORD_ONLY)
    ]
    if len(needed) not in (1, 2) or any(parameter.kind not in _POSITIONAL for parameter in needed):
        raise RuleError(f"the function {quoted(name)} must need 1 or 2 arguments, by position", fix=fix)
    return len(needed)


def carrying(rule: Rule, functions: Mapping[str, Function]) -> Rule:
    names = {part.function for part in parts_of(rule) if isinstance(part, Call)}
    if not (called := {name: function for name, function in functions.items() if name in names}):
        return rule
    return RuleWithFunctions(**{f.name: getattr(rule, f.name) for f in fields(Rule)}, functions=called)


def functions_of(rules: Iterable[Rule]) -> dict[str, Function]:
    """The users' functions that these rules call, as the engine takes them."""
    found: dict[str, Function] = {}
    for rule in rules:
        for name, function in rule.functions.items() if isinstance(rule, RuleWithFunctions) else ():
            if found.setdefault(name, function) != function:
                cause = f"these rules were read with two different functions named {quoted(name)}"
                raise RuleError(cause, fix="rename one, or pass the same object both times")
    return {name: _guarded(function) for name, function in found.items()}


def _guarded(function: Function) -> Function:
    """Its answer becomes a JSON value, such as numpy's numbers are not, and it cannot end the process."""
    from graphwarden.api.values import json_value

    def guarded(*values: Any) -> Any:
        try:
            return json_value(function(*values))
        except SystemExit as wish:
            raise RuntimeError(f"it called sys.exit({wish.code!r})") from wish

    return guarded


def properties_read(rules: Sequence[Rule]) -> set[str]:
    parts = [part for rule in rules for part in parts_of(rule)]
    patterns = [each.pattern for each in (*rules, *parts) if isinstance(each, Rule | Subpattern)]
    inline = {key for pattern in patterns for element in pattern.elements for key, _ in element.properties}
    return inline | {part.key for part in parts if isinstance(part, Property)}


def parts_of(rule: Rule) -> Iterator[Expression]:
    """All of a rule's expressions, those in its patterns and subpatterns too."""
    return _parts(rule.pattern, rule.where, rule.require)


def _parts(pattern: Pattern, *conditions: Expression | None) -> Iterator[Expression]:
    inline = [value for element in pattern.elements for _, value in element.properties]
    for expression in filter(None, [*inline, *conditions]):
        for part in walk(expression):
            yield part
            if isinstance(part, Subpattern):
                yield from _parts(part.pattern, part.where)
