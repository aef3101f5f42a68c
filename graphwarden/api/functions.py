"""Users' own functions: what they must look like, and how rules carry them to the engine."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from monitor.language.errors import RuleError, quoted
from monitor.language.model import NOW, Call, Metadata, Property, Rule, walk_rule
from monitor.language.signatures import Arity

_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)

Function = Callable[..., Any]


@dataclass(frozen=True)
class RuleWithFunctions(Rule):
    """A rule with the functions that it calls, so that a program names them once, where it reads rules."""

    functions: Mapping[str, Function] = field(kw_only=True, hash=False, repr=False)


def arity_of(name: str, function: Function) -> Arity:
    fix = "wrap it, as in `lambda a, b: function(a, b)`"
    if not callable(function):
        raise RuleError(f"the function {quoted(name)} is a {type(function).__name__}, which cannot be called")
    if inspect.iscoroutinefunction(function):
        raise RuleError(f"the function {quoted(name)} is async", fix="define it with a plain `def`")
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        raise RuleError(f"the function {quoted(name)} does not say what it takes", fix=fix) from None
    if any(each.kind is each.KEYWORD_ONLY and each.default is each.empty for each in parameters):
        raise RuleError(f"the function {quoted(name)} must take its arguments by position", fix=fix)
    positional = [parameter for parameter in parameters if parameter.kind in _POSITIONAL]
    is_variadic = any(parameter.kind is parameter.VAR_POSITIONAL for parameter in parameters)
    least = sum(parameter.default is parameter.empty for parameter in positional)
    return Arity(least, None if is_variadic else len(positional))


def carrying(rule: Rule, functions: Mapping[str, Function]) -> Rule:
    names = {part.function for part in walk_rule(rule) if isinstance(part, Call) and part.is_custom}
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
    return {part.key for rule in rules for part in walk_rule(rule) if isinstance(part, Property)}


def reads_all_keys(rules: Sequence[Rule]) -> bool:
    return any(
        isinstance(part, Metadata) and part.part == "keys" for rule in rules for part in walk_rule(rule)
    )


def reads_clock(rules: Sequence[Rule]) -> bool:
    return any(NOW in walk_rule(rule) for rule in rules)
