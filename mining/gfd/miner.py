"""Mines each frequent pattern in turn, handing the rules of smaller patterns down to larger ones."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

from mining.budget import Budget
from mining.gfd import match_rules, pair_rules
from mining.gfd.exceptions import without_tendencies
from mining.gfd.forbidden import forbidden_rule, forbidden_score
from mining.gfd.match_rules import MatchRule
from mining.gfd.pair_rules import Dependency
from mining.model import Discovery, Settings
from mining.output.cover import without_implied
from mining.output.ranking import ScoredRule, ranked
from mining.patterns.engine_search import induced_matches
from mining.patterns.growth import Growth
from mining.patterns.match_table import MatchTable
from mining.patterns.matches import MatchSet
from mining.patterns.shapes import Shape, embeddings
from mining.patterns.tables import GraphTables

_DEFAULT_EDGES = 2


@dataclass
class _Knowledge:
    """The rules that hold on a pattern, and those of them that are reported."""

    rules: list[MatchRule] = field(default_factory=list)
    reported_rules: list[MatchRule] = field(default_factory=list)
    dependencies: list[Dependency] = field(default_factory=list)
    reported_dependencies: list[Dependency] = field(default_factory=list)
    is_forbidden: bool = False
    candidates: list[ScoredRule] = field(default_factory=list)


def mine_gfds(tables: GraphTables, settings: Settings, budget: Budget) -> Discovery:
    found = _Miner(tables, settings, budget).candidates()
    best = ranked((each for each in found if not settings.guarantees.cover(each.mined.rule)), settings)
    rules, covering = without_implied(best, settings)
    return Discovery(rules, budget.gaps(), covering=covering)


class _Miner:
    def __init__(self, tables: GraphTables, settings: Settings, budget: Budget) -> None:
        self._settings, self._budget = settings, budget
        self._tables = tables
        self._growth = Growth(self._tables, settings, budget, _DEFAULT_EDGES)
        self._known: dict[Shape, _Knowledge] = {}

    def candidates(self) -> Iterator[ScoredRule]:
        for level in self._growth.levels():
            findings = self._budget.spread({each.shape: partial(self._mine, each) for each in level})
            for matches, found in zip(level, findings, strict=True):
                if found.rules or found.dependencies or found.is_forbidden:
                    self._known[matches.shape] = found
                yield from found.candidates

    def _mine(self, matches: MatchSet) -> _Knowledge:
        shape, settings, found = matches.shape, self._settings, _Knowledge()
        if self._budget.is_spent():
            return found
        inherited = self._inherited(shape)
        if not settings.induced and not inherited.is_forbidden:
            frequent = self._growth.frequent
            if score := forbidden_score(matches, frequent, settings):
                found.is_forbidden = True
                found.candidates += filter(None, [forbidden_rule(shape, score, frequent, settings)])
        is_noise = found.is_forbidden or inherited.is_forbidden or len(set(shape.links)) < len(shape.links)
        if is_noise and not settings.keep_all:
            return found
        if matches.support >= settings.support and self._growth.can_list(matches):
            slots = induced_matches(self._tables.graph, shape) if settings.induced else matches.listed()
            if slots.shape[1] >= settings.support:
                self._mine_values(MatchTable(self._tables, shape, slots), inherited, found)
        return found

    def _mine_values(self, table: MatchTable, inherited: _Knowledge, found: _Knowledge) -> None:
        shape, settings, budget = table.shape, self._settings, self._budget
        rules = match_rules.minimal_rules(table, inherited.rules, settings, budget)
        found.rules = [finding.rule for finding in rules]
        if not settings.keep_all:
            rules = without_tendencies(rules, settings)

        if len(shape.links) <= 1:
            always = (
                [] if settings.keep_all else [each.rule.consequent for each in rules if not each.rule.premise]
            )
            # Of two equal properties of a node one is enough. Across an edge, their equality says it all.
            redundant = {term for literal in always for term in literal.terms[0 if shape.links else -1 :]}
            dependencies = pair_rules.minimal_dependencies(
                table, inherited.dependencies, redundant, settings, budget
            )
            found.dependencies = [finding.dependency for finding in dependencies]
            dependencies = pair_rules.without_mirror_images(shape, dependencies)
            if not settings.keep_all:
                dependencies = pair_rules.worth_reporting(
                    shape, dependencies, inherited.reported_dependencies
                )
            found.reported_dependencies = [finding.dependency for finding in dependencies]
            found.candidates += pair_rules.dependency_rules(shape, dependencies, settings)
            found.candidates += match_rules.presence_rules(table, settings)

        rules = match_rules.without_mirror_images(shape, rules)
        if not settings.keep_all:
            general = inherited.reported_dependencies + [
                reported.moved(symmetry)
                for reported in found.reported_dependencies
                for symmetry in embeddings(shape, shape)
            ]
            rules = match_rules.worth_reporting(shape, rules, inherited.reported_rules, general)
        found.reported_rules = [finding.rule for finding in rules]
        found.candidates += match_rules.scored_rules(table, rules, settings)

    def _inherited(self, shape: Shape) -> _Knowledge:
        inherited = _Knowledge()
        for smaller, known in self._known.items():
            for placement in embeddings(smaller, shape, self._settings.induced):
                inherited.is_forbidden |= known.is_forbidden
                inherited.rules += [rule.moved(placement) for rule in known.rules]
                inherited.reported_rules += [rule.moved(placement) for rule in known.reported_rules]
                inherited.dependencies += [found.moved(placement) for found in known.dependencies]
                inherited.reported_dependencies += [
                    found.moved(placement) for found in known.reported_dependencies
                ]
        return inherited
