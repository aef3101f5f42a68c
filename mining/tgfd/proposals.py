"""The minimal general and constant TGFDs that hold on the samples."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mining.budget import Budget
from mining.columns import Flags, Floats, Ints, combined, count_distinct, group_sizes, sizes_of
from mining.gfd.literals import constant_text
from mining.gfd.pair_rules import MOST_KEYS, Dependency
from mining.model import Settings
from mining.output.rule_builder import Term
from mining.patterns.shapes import Placement, embeddings
from mining.significance import CONVINCING, evidence
from mining.tgfd.counts import CellCounts, Coordinator
from mining.tgfd.intervals import Comparisons, Holding, Interval, delayed, holding_intervals, temporal_support
from mining.tgfd.timelines import Timeline

_SHARE_OF_TIME = 0.7
_NEARLY_UNIQUE = 0.8
_MOST_CONSTANTS = 4  # For each dependency in the short list.
_LEAST_ELEMENTS, _LEAST_SHARE = 20, 0.02  # Of a constant rule in the short list.

Constants = tuple[tuple[Term, str], ...]


class Proposal(NamedTuple):
    dependency: Dependency
    constants: Constants  # Of the keys and the dependent; none in a general rule.
    interval: Interval
    is_guarded: bool = False
    is_exact: bool = False
    temporal_support: float = 0.0
    evidence: float = 0.0

    def moved(self, placement: Placement) -> "Proposal":
        constants = tuple(sorted((term.moved(placement), text) for term, text in self.constants))
        return self._replace(dependency=self.dependency.moved(placement), constants=constants)

    def implies(self, other: "Proposal") -> bool:
        """Given the same dependent."""
        keys, constants = {*other.dependency.keys}, {*other.constants}
        return (
            self.interval.covers(other.interval)
            and {*self.dependency.keys} <= keys
            and {*self.constants} <= constants
        )


class Proposer:
    def __init__(
        self, timeline: Timeline, inherited: Iterable[Proposal], settings: Settings, budget: Budget
    ) -> None:
        self._timeline, self._settings, self._budget = timeline, settings, budget
        self._coordinator = Coordinator(timeline, budget, settings.workers)
        self._known: dict[Term, list[Proposal]] = defaultdict(list)
        for proposal in inherited:
            self._known[proposal.dependency.dependent].append(proposal)
        self._unique = {term for term in timeline.terms if term.key and self._is_nearly_unique(term)}
        self._busiest = timeline.busiest_rows()

    def proposals(self) -> Iterator[Proposal]:
        shape, terms = self._timeline.shape, self._timeline.terms
        symmetries = embeddings(shape, shape)
        dependents = [term for term in terms if term.key or not shape.is_edge(term.element)]
        for keys in (some for size in range(1, MOST_KEYS + 1) for some in combinations(terms, size)):
            wanted = [
                Dependency(keys, dependent)
                for dependent in sorted(dependents, key=lambda term: bool(term.key))
            ]
            for dependency in filter(self._is_plausible, filter(self._is_wanted, wanted)):
                if self._budget.is_spent(_SHARE_OF_TIME):
                    return
                if all(dependency <= dependency.moved(symmetry) for symmetry in symmetries):
                    for proposal in self._test(dependency):
                        if not any(known.implies(proposal) for known in self._known[dependency.dependent]):
                            for moved in map(proposal.moved, symmetries):
                                self._known[moved.dependency.dependent].append(moved)
                            yield proposal

    def _is_nearly_unique(self, term: Term) -> bool:
        codes = self._timeline.codes
        owners = codes[Term(term.element)][codes[term] != 0]
        return len(self._timeline.words[term]) - 1 >= _NEARLY_UNIQUE * count_distinct(owners)

    def _is_wanted(self, dependency: Dependency) -> bool:
        shape, (keys, dependent) = self._timeline.shape, dependency
        edges = [key.element for key in keys if not key.key and shape.is_edge(key.element)]
        ends = {Term(end) for edge in edges for end in shape.link(edge)[:2]}
        if dependent in keys or ends & {*keys, dependent}:
            return False
        if self._settings.keep_all:
            return True
        if len(keys) > 1 and (
            edges or self._unique & {*keys} or any(Term(key.element) in keys for key in keys if key.key)
        ):
            return False
        if keys[0] in self._unique:  # It identifies its element, so only its reuse by another matters.
            return not shape.links and not dependent.key
        if not shape.links:
            return len(keys) == 1 or bool(dependent.key)
        named = {term.element for term in (*keys, dependent)}
        if any(
            not named & {node, *shape.edges_at(node)}
            for node in shape.nodes
            if len(shape.edges_at(node)) == 1
        ):
            return False
        if shape.is_edge(dependent.element):
            # With a second key, a property of a node is mostly a poor stand-in for the node.
            owners = tuple(key if shape.is_edge(key.element) else Term(key.element) for key in keys)
            return len(keys) == 1 or all(known.dependency.keys != owners for known in self._known[dependent])
        is_settled = any(known.dependency.keys == keys for known in self._known[Term(dependent.element)])
        return len(keys) == 1 and not edges and keys[0].element != dependent.element and not is_settled

    def _is_plausible(self, dependency: Dependency) -> bool:
        """For the short list: in the busiest sample the keys mostly agree, or some common value does."""
        if self._settings.keep_all:
            return True
        columns = [
            self._timeline.codes[term][self._busiest] for term in (*dependency.keys, dependency.dependent)
        ]
        complete = np.logical_and.reduce([column != 0 for column in columns])
        if not complete.any():
            return True
        sizes, commonest = group_sizes(
            combined([key[complete] for key in columns[:-1]]), columns[-1][complete]
        )
        has_constant = (2 * commonest > sizes) & (2 * commonest >= _LEAST_SHARE * sizes.sum())
        is_general = 2 * sizes[commonest < sizes].sum() <= sizes.sum()
        return bool(is_general or (len(dependency.keys) == 1 and has_constant.any()))

    def _test(self, dependency: Dependency) -> Iterator[Proposal]:
        if (tally := self._coordinator.tally(dependency)) is None:
            return
        cells, own = tally.cells, self._timeline.times[tally.rows]
        compared = Comparisons(tally.weights, own, tally.others[cells], tally.either[cells])
        values, steps = self._timeline.codes[dependency.dependent][tally.rows], tally.weights * sizes_of(own)
        chances = np.bincount(values, steps) / steps.sum()
        is_general = False
        for holding in self._intervals(compared):
            agreeing, entities = tally.present & ~tally.others, int(tally.groups[-1]) + 1
            repeated = count_distinct(tally.groups[sizes_of(tally.either) > 1])
            misses = repeated * holding.broken / holding.scope
            strength = evidence(repeated, misses, chances.max())
            if strength >= CONVINCING and holding.is_sharp:
                chance = max(chances.max(), self._chance_with_a_key_less(dependency, holding.interval))
                strength = evidence(repeated, misses, chance)
            share = temporal_support(agreeing, entities, holding.interval, self._timeline.sample_count)
            if self._is_worth(holding, share, strength):
                is_general = True
                yield Proposal(
                    dependency, (), holding.interval, tally.is_guarded, not holding.broken, share, strength
                )
                if not self._settings.keep_all:
                    break
        has_values = all(term.key for term in (*dependency.keys, dependency.dependent))
        if has_values and (self._settings.keep_all or (not is_general and len(dependency.keys) == 1)):
            for cell in self._promising_cells(tally, steps):
                if not self._budget.is_spent(_SHARE_OF_TIME):
                    yield from self._test_constants(dependency, tally, compared, cell, chances)

    def _chance_with_a_key_less(self, dependency: Dependency, interval: Interval) -> float:
        """The confidence that the better of two keys reaches alone, at the interval's first true lag."""
        best, lag = 0.0, max(interval.shortest, 1)
        for key in dependency.keys if len(dependency.keys) > 1 else ():
            tally = self._coordinator.tally(Dependency((key,), dependency.dependent))
            assert tally is not None
            own = Comparisons(tally.weights, self._timeline.times[tally.rows], tally.others, tally.either)
            broken, scope = (own.meeting(delayed(bits[tally.cells], lag)) for bits in own[2:])
            best = max(best, 1 - broken / scope if scope else 0.0)
        return best

    def _promising_cells(self, tally: CellCounts, steps: Ints) -> list[int]:
        in_cell = np.bincount(tally.cells, steps)
        in_group = np.bincount(tally.groups, in_cell)[tally.groups]
        settings = self._settings
        promising: Flags = in_cell >= settings.support - settings.allowed_misses(settings.support)
        if settings.keep_all:
            return list(np.flatnonzero(promising).tolist())
        promising &= (2 * in_cell > in_group) & (np.bincount(tally.cells, tally.weights) >= _LEAST_ELEMENTS)
        cells = np.flatnonzero(promising & (in_cell >= _LEAST_SHARE * steps.sum()))
        purest = np.lexsort((-in_cell[cells], -np.round(in_cell / in_group, 1)[cells]))
        return list(cells[purest[:_MOST_CONSTANTS]].tolist())

    def _test_constants(
        self, dependency: Dependency, tally: CellCounts, compared: Comparisons, cell: int, chances: Floats
    ) -> Iterator[Proposal]:
        timeline = self._timeline
        cells = np.searchsorted(tally.groups, tally.groups[cell] + np.arange(2))
        counts = slice(*np.searchsorted(tally.cells, cells))
        agrees = tally.cells[counts] == cell
        row, constants = tally.rows[counts][agrees][0], []
        for term in sorted((*dependency.keys, dependency.dependent)):
            value = timeline.graph.codec.value(int(timeline.words[term][timeline.codes[term][row]]))
            if (text := constant_text(value, not self._settings.keep_all)) is None:
                return
            constants.append((term, text))
        weights, own = compared.weights[counts], compared.own[counts]
        others, either = compared.others[counts], compared.either[counts]
        for holding in self._intervals(
            Comparisons(weights, own, np.where(agrees[:, None], others, either), either)
        ):
            trials = self._elements_with(dependency, row)
            chance = chances[timeline.codes[dependency.dependent][row]]
            strength = evidence(trials, trials * holding.broken / holding.scope, chance) * (
                trials >= _LEAST_ELEMENTS
            )
            agreeing = (tally.present[cell] & ~tally.others[cell])[np.newaxis]
            share = temporal_support(agreeing, 1, holding.interval, timeline.sample_count)
            if self._is_worth(holding, share, strength):
                is_exact = not holding.broken
                yield Proposal(
                    dependency,
                    tuple(constants),
                    holding.interval,
                    tally.is_guarded,
                    is_exact,
                    share,
                    strength,
                )
                if not self._settings.keep_all:
                    return

    def _elements_with(self, dependency: Dependency, row: int) -> int:
        """How many owners of the dependent have the keys of this row."""
        codes = self._timeline.codes
        alike = np.logical_and.reduce([codes[key] == codes[key][row] for key in dependency.keys])
        return count_distinct(codes[Term(dependency.dependent.element)][alike])

    def _intervals(self, compared: Comparisons) -> Iterable[Holding]:
        if not self._settings.keep_all and 4 * compared.meeting(compared.others) > compared.meeting(
            compared.either
        ):
            return ()
        return holding_intervals(compared.condensed(), self._timeline.sample_count, self._settings)

    def _is_worth(self, holding: Holding, share: float, strength: float) -> bool:
        is_convincing = self._settings.keep_all or (holding.is_sharp and strength >= CONVINCING)
        return is_convincing and share >= self._settings.temporal_support
