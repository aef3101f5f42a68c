"""The conflicts among some rules: small sets of them, of which any match of one rule breaks one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from monitor.expressions.values import Functions
from monitor.language.model import Rule
from monitor.reasoning.budget import Budget, UndecidedError
from monitor.reasoning.chase import Proof
from monitor.reasoning.normal_form import Dependency
from monitor.reasoning.satisfiability import with_matches

SECONDS = 2.0  # For each question.


class Conflict(NamedTuple):
    matched: Rule  # Mostly one of the members.
    members: tuple[Dependency, ...]

    @property
    def names(self) -> list[str]:
        return [member.rule.name for member in self.members]


def conflicts(dependencies: Sequence[Dependency], functions: Functions) -> list[Conflict]:
    """One conflict proves anything of its matches, and so hides others. Its last rule is set aside for those.

    A rule that was set aside is then tried against each other rule by itself.
    """
    search, active = _Search(functions), list(dependencies)
    found: dict[frozenset[Dependency], Conflict] = {}
    aside = []
    for dependency in dependencies:
        while dependency in active and (conflict := search.conflict(dependency, active)):
            found[frozenset(conflict.members)] = conflict
            active.remove(conflict.members[-1])
            aside.append(conflict.members[-1])
    for pair in _pairs(aside, dependencies):
        if frozenset(pair) not in found and (conflict := search.among(pair)):
            found[frozenset(conflict.members)] = conflict
    return [*found.values()]


def _pairs(some: Sequence[Dependency], every: Sequence[Dependency]) -> Iterator[tuple[Dependency, ...]]:
    for at, second in enumerate(every):
        yield from ((first, second) for first in every[:at] if first in some or second in some)


def ruling_out(
    dependency: Dependency, premises: Sequence[Dependency], functions: Functions
) -> tuple[Dependency, ...] | None:
    """The premises in a proof that it can have no match, if there is one."""
    try:
        outcome = with_matches(premises, [dependency], functions, Budget(SECONDS))
    except UndecidedError:
        return None
    if not isinstance(outcome, Proof):
        return None
    return tuple(each for each in premises if each.rule.name in outcome.rules)


class _Search:
    def __init__(self, functions: Functions) -> None:
        self._functions = functions
        # A rule that allows no match by itself is a ban, and is meant so.
        self._is_ban = cache(lambda each: ruling_out(each, [each], functions) is not None)

    def conflict(self, dependency: Dependency, premises: Sequence[Dependency]) -> Conflict | None:
        """Among the rules that leave this one no match, with it or without it."""
        if (core := ruling_out(dependency, premises, self._functions)) is None:
            return None
        for spared in core:
            rest = [each for each in core if each is not spared]
            core = (spared in core and ruling_out(dependency, rest, self._functions)) or core
        return self.among(core) or self._on_pattern_of(dependency, core)

    def among(self, members: tuple[Dependency, ...]) -> Conflict | None:
        """A rule whose matches the others rule out without its help is only redundant."""
        for member in members if len(members) > 1 else ():
            if ruling_out(member, members, self._functions) is None or self._is_ban(member):
                continue
            if ruling_out(member, [each for each in members if each is not member], self._functions) is None:
                return Conflict(member.rule, members)
        return None

    def _on_pattern_of(self, dependency: Dependency, core: tuple[Dependency, ...]) -> Conflict | None:
        """Rules on two labels may clash only where a third rule's pattern joins them."""
        if len(core) < 2 or any(map(self._is_ban, (dependency, *core))):
            return None
        pattern = Dependency.of(replace(dependency.rule, where=None))
        return Conflict(dependency.rule, core) if ruling_out(pattern, core, self._functions) else None
