"""Reading rules."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from importlib.metadata import EntryPoint
from os import PathLike
from pathlib import Path

from graphwarden.api import plugins
from graphwarden.api.functions import Function, arity_of, carrying
from monitor.language.files import parse_files
from monitor.language.model import Rule
from monitor.language.parser import parse_text
from monitor.language.signatures import Arity, Signatures
from monitor.rules import signatures
from snapshots.errors import GraphwardenError


def load_rules(path: str | PathLike[str], *, functions: Mapping[str, Function] | None = None) -> list[Rule]:
    """The rules of a file, or of all `*.rules` files in a folder. Raises `RuleError`.

    They may call `functions`, and those that installed packages offer.
    """
    return _read(lambda known: parse_files(Path(path), known), functions or {})


def parse_rules(text: str, *, functions: Mapping[str, Function] | None = None) -> list[Rule]:
    """The rules in a text, as `load_rules` reads them from a file. Raises `RuleError`."""
    if not isinstance(text, str):
        raise TypeError(f"parse_rules takes text, not {type(text).__name__}: for a file, use load_rules")
    return _read(lambda known: parse_text(text, "<rules>", known), functions or {})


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


def _read(parse: Callable[[Signatures], list[Rule]], given: Mapping[str, Function]) -> list[Rule]:
    known = signatures({name: arity_of(name, function) for name, function in given.items()})
    available = _Available({name.lower(): function for name, function in given.items()})
    return [carrying(rule, available.loaded) for rule in parse(replace(known, custom=available))]


class _Available(Mapping[str, Arity]):
    """The functions that were given, and the plug-ins. A plug-in is imported when a rule calls it."""

    def __init__(self, given: dict[str, Function]) -> None:
        self.loaded = given

    def __getitem__(self, name: str) -> Arity:
        if name not in self.loaded:
            self.loaded[name] = plugins.load(name, self._offers[name])
        return arity_of(name, self.loaded[name])

    def __iter__(self) -> Iterator[str]:
        return iter({*self.loaded, *self._offers})

    def __len__(self) -> int:
        return len({*self.loaded, *self._offers})

    @cached_property
    def _offers(self) -> dict[str, list[EntryPoint]]:
        """Only when needed: it reads the metadata of every installed package."""
        return plugins.installed()
