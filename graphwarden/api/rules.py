"""Reading rules."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path

from graphwarden.api.functions import Function, arity_of, carrying
from monitor.language import files, parser
from monitor.language.errors import RuleError
from monitor.language.model import Place, Rule
from monitor.language.signatures import function_table
from monitor.language.suggestions import nearest
from snapshots.errors import GraphwardenError

_CALL = re.compile(r"`?(\w+)`?\s*(?:\(|//|$)")


def load_rules(path: str | PathLike[str], *, functions: Mapping[str, Function] | None = None) -> list[Rule]:
    """The rules of a file, or of all `*.rules` files in a folder. Raises `RuleError`.

    They may call `functions`, each of one or two values, and those that installed packages offer.
    """
    return _read(lambda arities: files.load_rules(Path(path), functions=arities), functions or {})


def parse_rules(text: str, *, functions: Mapping[str, Function] | None = None) -> list[Rule]:
    """The rules in a text, as `load_rules` reads them from a file. Raises `RuleError`."""
    if not isinstance(text, str):
        raise TypeError(f"parse_rules takes text, not {type(text).__name__}: for a file, use load_rules")
    return _read(lambda arities: parser.parse_rules(text, functions=arities), functions or {})


def rule_set(rules: Iterable[Rule]) -> list[Rule]:
    """Rules that a program put together, checked for what the parser cannot see in one text."""
    if isinstance(rules, Rule):
        raise TypeError("rules must be a list: put a single rule in a list")
    listed = list(rules)
    if not all(isinstance(rule, Rule) for rule in listed):
        raise TypeError("rules must come from parse_rules(text) or load_rules(path)")
    for name, uses in Counter(rule.name for rule in listed).items():
        if uses > 1:
            raise GraphwardenError(f"{uses} rules are named {name!r}: give each a name of its own")
    return listed


def _read(parse: Callable[[Mapping[str, int]], list[Rule]], given: Mapping[str, Function]) -> list[Rule]:
    """Parse again with each plug-in that the parser misses, so that no other is imported."""
    arities = {name: arity_of(name, function) for name, function in given.items()}
    functions = {name.lower(): function for name, function in given.items()}
    while True:
        known = function_table(arities)
        try:
            return [carrying(rule, functions) for rule in parse(arities)]
        except RuleError as error:
            name = _name_called_at(error.place)
            if name is None or name in known:
                raise
            missed = error
        functions[name], arities[name] = _plug_in(name, missed)


def _name_called_at(place: Place | None) -> str | None:
    call = place and _CALL.match(place.line_text, place.column - 1)
    return call[1].lower() if call else None


def _plug_in(name: str, missed: RuleError) -> tuple[Function, int]:
    from graphwarden.api import plugins  # Late: it reads the metadata of every installed package.

    offers = plugins.installed()
    if name not in offers:
        meant = "function" in missed.cause and nearest(name, offers)
        raise RuleError(missed.cause, missed.place, f"did you mean `{meant}`?") if meant else missed
    try:
        function = plugins.load(name, offers[name])
        return function, arity_of(name, function)
    except RuleError as error:
        raise RuleError(error.cause, missed.place, error.fix) from error.__cause__
