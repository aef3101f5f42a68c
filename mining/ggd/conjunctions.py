"""GGDs with several constraints on a side, or with constraints on a path or on two unconnected nodes.

Listing every set of constraints as a candidate would be exponential. So the sets are searched for each source
pattern, level by level, and only as long as some target still has enough of the matches that are left.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mining.budget import Budget
from mining.columns import (
    Bits,
    Flags,
    Floats,
    Ints,
    combined,
    contained,
    distinct,
    flagged,
    members,
    ordering,
    packed,
    size_of,
    sizes_of,
)
from mining.ggd.constraints import Candidate, Constraint, Constraints
from mining.ggd.model import FoundGgd, found_ggd
from mining.ggd.rule_builder import extension_rule, named_elements
from mining.ggd.sides import Form, Side, bindings, is_mirror_image
from mining.ggd.sources import Source, sources
from mining.model import MinedRule, Score, Settings
from mining.output.ranking import ScoredRule
from mining.patterns.match_table import MatchTable
from mining.patterns.matches import MatchSet
from mining.patterns.shapes import embeddings
from mining.significance import CONVINCING, evidence

_MOST_CONSTRAINTS = 3
_LEAST_LIFT = 1.1  # In the short list, by how much each constraint must raise a target's confidence.
_MOST_FOR_A_TARGET = 3  # In the short list.
_WEIGHT_OF_LIKENESS, _WEIGHT_OF_OTHERS = 0.9, 0.3


class _Finding(NamedTuple):
    source: Form
    target: Side
    rows: Ints  # The matches that meet the source's constraints.
    chance: float  # The best confidence with a constraint less.


def conjunction_ggds(
    sides: Sequence[Side],
    unlisted: Sequence[MatchSet],
    constraints: Constraints,
    settings: Settings,
    budget: Budget,
) -> list[FoundGgd]:
    """`sides` have the same anchors. `unlisted` are the paths between those with too many matches to list."""
    plain = [side for side in sides if not side.form.constraints]
    targets = [side for side in plain if side.form.shape.links]
    targets += [either for side in targets if (either := _undirected(side))]
    holding: dict[Side, list[Form]] = {target: [] for target in targets}
    ggds = []
    for source in sources(plain, unlisted, constraints, settings, budget):
        search = _Search(source, targets, constraints, settings)
        for finding in search.findings(budget):
            known = holding[finding.target]
            if any(finding.source.implies(other) for other in known):
                continue
            is_room = (
                settings.keep_all or sum(o.shape == source.form.shape for o in known) < _MOST_FOR_A_TARGET
            )
            if (ggd := search.as_ggd(finding)) or not finding.source.constraints:
                for target in (each for each in targets if _says(finding.target.form, each.form)):
                    holding[target].append(finding.source)
            ggds += [ggd] if ggd and is_room else []
    return ggds


def _undirected(side: Side) -> Side | None:
    """An edge between nodes of one label, such as `same_as`, is often stored in one direction only."""
    shape, anchors, _ = side.form
    if len(shape.links) != 1 or anchors != (0, 1) or shape.labels[0] != shape.labels[1]:
        return None
    first, second = np.divmod(side.pairs, side.matches.tables.node_slots)
    pairs = distinct(np.concatenate([side.pairs, second * side.matches.tables.node_slots + first]))
    return Side(Form(shape._replace(directed=False), anchors), side.reach, side.matches, pairs=pairs)


def _says(one: Form, other: Form) -> bool:
    """As `implies`, where the other may be undirected."""
    if other.shape.directed:
        return one.shape.directed and one.implies(other)
    directed = other.shape._replace(directed=True)
    return any(one.implies(Form(directed, anchors)) for anchors in ((0, 1), (1, 0)))


class _Search:
    def __init__(
        self, source: Source, targets: Sequence[Side], constraints: Constraints, settings: Settings
    ) -> None:
        self._source, self._constraints, self._settings = source, constraints, settings
        self._most = _MOST_CONSTRAINTS if settings.max_premises is None else settings.max_premises
        form, table = source
        self._bindings = bindings(table.tables, table.slots, form.anchors)
        self._swaps = [
            symmetry
            for symmetry in embeddings(form.shape, form.shape)
            if tuple(symmetry[anchor] for anchor in form.anchors) != form.anchors
        ]
        self._targets: dict[Side, Flags] = {}
        order = ordering(self._bindings)  # Sorted numbers are looked up several times faster.
        ordered = self._bindings[order]
        for target in targets:
            if _says(form, target.form) or (self._swaps and is_mirror_image(target.form)):
                continue
            if len(rows := order[target.has(ordered)]) >= settings.support:
                self._targets[target] = flagged(rows, table.count)

    @cached_property
    def _candidates(self) -> list[tuple[Constraint, Bits]]:
        """The widest threshold first, since a rule with it says most."""
        form, table = self._source
        found: list[Candidate] = []
        if len(form.shape.labels) > 1:
            found += self._constraints.between(
                table, np.flatnonzero(np.any([*self._targets.values()], axis=0))
            )
        if len(form.shape.labels) == 1 or self._settings.keep_all:
            found += self._constraints.with_constants(table)
        taken = {constraint.literal for constraint in form.constraints}
        found.sort(key=lambda each: (-each[0].threshold, each[0]))
        return [
            (constraint, packed(meets)) for constraint, meets, _ in found if constraint.literal not in taken
        ]

    def findings(self, budget: Budget) -> Iterator[_Finding]:
        """Fewer constraints first. A set grows only for the targets that no part of it implies."""
        (form, table), settings, targets = self._source, self._settings, list(self._targets)
        if not targets:
            return
        reaches = packed(np.array([*self._targets.values()]))
        everything = packed(np.ones(table.count, np.bool_))
        wanted: dict[tuple[int, ...], tuple[Flags, Floats]] = {}  # With each target's confidence.
        level: list[tuple[int, ...]] = [()]
        for _ in range(len(form.constraints), self._most + 1):
            grown = []
            for chosen in level:
                parts = [wanted.get(chosen[:n] + chosen[n + 1 :]) for n in range(len(chosen))]
                if None in parts:
                    continue
                if budget.is_spent():
                    return
                rows = np.bitwise_and.reduce([everything, *(self._candidates[n][1] for n in chosen)])
                scope, kept = size_of(rows), sizes_of(reaches & rows)
                is_open, chances = kept >= settings.support, np.zeros(len(targets))
                for were_open, confidences in filter(None, parts):
                    is_open, chances = is_open & were_open, np.maximum(chances, confidences)
                holds = is_open & (scope - kept <= settings.allowed_misses(scope))
                for n in np.flatnonzero(holds).tolist():
                    added = (self._candidates[number][0] for number in chosen)
                    source = form._replace(constraints=tuple(sorted([*form.constraints, *added])))
                    yield _Finding(source, targets[n], members(rows), float(chances[n]))
                is_open &= ~holds & (settings.keep_all | (kept >= _LEAST_LIFT * chances * scope))
                if is_open.any():
                    wanted[chosen] = is_open, kept / scope
                    grown += self._larger(chosen)
            level = grown

    def _larger(self, chosen: tuple[int, ...]) -> list[tuple[int, ...]]:
        taken = {self._candidates[n][0].literal for n in chosen}
        later = range(chosen[-1] + 1 if chosen else 0, len(self._candidates))
        return [(*chosen, n) for n in later if self._candidates[n][0].literal not in taken]

    def as_ggd(self, finding: _Finding) -> FoundGgd | None:
        """None if it is too weak, the mirror image of another, or one that `extensions` finds."""
        (source, side, rows, chance), table, settings = finding, self._source.table, self._settings
        if not source.constraints and not settings.keep_all:
            return None
        is_symmetric = side.form.swapped() in side.form.mirrors()
        if is_symmetric and any(source.moved(swap).constraints < source.constraints for swap in self._swaps):
            return None
        cases = combined([table.slots[element][rows] for element in named_elements(source)])
        scope, reaches = len(distinct(cases)), self._targets[side][rows]
        broken = len(distinct(cases[~reaches]))
        if scope < settings.support or broken > settings.allowed_misses(scope):
            return None
        # The many pairs that one node is in are a single observation.
        trials = min(len(distinct(table.slots[anchor][rows])) for anchor in source.anchors)
        strength = evidence(trials, trials * broken / scope, max(chance, 0.5))
        # Of very many ways to narrow a path down, some just reach any confidence.
        is_marginal = bool(source.shape.links) and 2 * broken > settings.allowed_misses(scope)
        if (strength < CONVINCING or is_marginal) and not settings.keep_all:
            return None
        target = side.form
        if target.shape.directed and (settings.keep_all or len(target.shape.links) == 1):
            target, reaches = self._tightened(source, side, rows, cases)
        if source.is_indexed and target.is_indexed:
            return None
        score = Score(scope, scope, len(distinct(cases[~reaches])))
        is_likeness = len(side.form.shape.links) == 1 and any(map(self._is_on_names, source.constraints))
        candidate = ScoredRule(
            MinedRule(extension_rule(source, [target]), score),
            strength,
            len(source.shape.links) + len(source.constraints) - 1,
            (target.shape, target.anchors),
            _WEIGHT_OF_LIKENESS if is_likeness else _WEIGHT_OF_OTHERS,
        )
        reached = dict(enumerate(table.slots[:, rows]))
        return found_ggd(candidate, lambda: reached, source.shape, [target.shape])

    def _is_on_names(self, constraint: Constraint) -> bool:
        """Whether it says that texts are alike which tell elements apart, as a rule for duplicates does."""
        table = self._source.table
        return bool(constraint.is_text and constraint.threshold) and any(
            2 * len(table.domain(term)) >= len(distinct(table.slots[term.element]))
            for term in constraint.literal.terms
        )

    def _tightened(self, source: Form, side: Side, rows: Ints, cases: Ints) -> tuple[Form, Flags]:
        """The target with each constraint that it bears, tightest first, and the rows that have it."""
        form, settings, reaches = side.form, self._settings, self._targets[side][rows]
        table = MatchTable(side.matches.tables, form.shape, side.matches.listed())
        own, wanted = bindings(table.tables, table.slots, form.anchors), self._bindings[rows]
        usable = contained(own, distinct(wanted))
        found = list(self._constraints.between(table, np.flatnonzero(usable)))
        found += self._constraints.with_constants(table) if settings.keep_all else ()
        most = settings.allowed_misses(len(distinct(cases)))
        most = most if settings.keep_all else min(most, 3 * len(distinct(cases[~reaches])))
        shared = dict(zip(form.anchors, source.anchors, strict=True))
        for constraint, meets, chance in sorted(found, key=lambda each: (each[0].threshold, each[0])):
            said = [each.literal for each in form.constraints]
            if constraint.elements <= shared.keys():
                outer = constraint.literal.moved([shared.get(n, -1) for n in form.shape.elements])
                said += [constraint.literal for each in source.constraints if each.literal == outer]
            if constraint.literal in said or not (
                settings.keep_all or (constraint.threshold and chance < 0.5)
            ):
                continue
            left = contained(wanted, distinct(own[usable & meets]))
            if len(distinct(cases[~left])) <= most and len(form.constraints) < self._most:
                form = form._replace(constraints=(*form.constraints, constraint))
                usable, reaches = usable & meets, left
        return form, reaches
