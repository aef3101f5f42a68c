"""The minimal general and constant TGFDs that hold on the samples."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mining.budget import Budget
from mining.columns import Bits, combined, count_distinct, distinct, group_sizes, sizes_of
from mining.gfd.literals import constant_text
from mining.gfd.pair_rules import Dependency
from mining.model import Settings
from mining.output.rule_builder import Term
from mining.patterns.shapes import Placement, embeddings
from mining.significance import CONVINCING, evidence
from mining.tgfd.counts import CellCounts, Coordinator
from mining.tgfd.intervals import (
    Comparisons,
    Holding,
    Interval,
    delayed,
    holding_intervals,
    minimal_interval,
    temporal_support,
)
from mining.tgfd.keys import key_sets
from mining.tgfd.timelines import Timeline

_SHARE_OF_TIME = 0.7
_NEARLY_UNIQUE = 0.8

Constants = tuple[tuple[Term, str], ...]


class Proposal(NamedTuple):
    dependency: Dependency
    constants: Constants  # Of the keys and the dependent; none in a general rule.
    interval: Interval
    is_guarded: bool = False
    is_exact: bool = False
    temporal_support: float = 0.0
    evidence: float = 0.0
    minimal: tuple[Interval, float] | None = None  # The narrowest interval, with its temporal support.
    pattern_support: float | None = None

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
        self._busiest = timeline.rows_at(timeline.busiest)

    def proposals(self) -> Iterator[Proposal]:
        shape = self._timeline.shape
        symmetries = embeddings(shape, shape)
        for keys, dependents in key_sets(self._timeline, self._unique, self._settings):
            if self._budget.is_spent(_SHARE_OF_TIME):
                return
            wanted = (Dependency(keys, dependent) for dependent in dependents)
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
        if len(keys) > 1 and any({*known.dependency.keys} < {*keys} for known in self._known[dependent]):
            return False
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
        """For the short list: in the busiest sample the matches with equal keys mostly agree."""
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
        return bool(2 * sizes[commonest < sizes].sum() <= sizes.sum())

    def _test(self, dependency: Dependency) -> Iterator[Proposal]:
        if (tally := self._coordinator.tally(dependency)) is None:
            return
        cells, own = tally.cells, self._timeline.times[tally.rows]
        compared = Comparisons(tally.weights, own, tally.others[cells], tally.either[cells])
        values, steps = self._timeline.codes[dependency.dependent][tally.rows], tally.weights * sizes_of(own)
        chance = float(np.bincount(values, steps).max() / steps.sum())
        agreeing, entities = tally.present & ~tally.others, int(tally.groups[-1]) + 1
        for holding in self._intervals(compared):
            trials, misses = self._trials(dependency, tally, holding)
            strength = evidence(trials, misses, chance)
            if strength >= CONVINCING and holding.is_sharp:
                better = max(chance, self._chance_with_a_key_less(dependency, holding.interval))
                strength = evidence(trials, misses, better)
            draft = Proposal(
                dependency, (), holding.interval, tally.is_guarded, not holding.broken, 0.0, strength
            )
            if self._settings.keep_all or (holding.is_sharp and strength >= CONVINCING):
                yield from self._supported(draft, compared, agreeing, entities)
                if not self._settings.keep_all:
                    break
        # From distance 0 on, a rule with constants says no more than a GFD does, so the short list has none.
        if self._settings.keep_all and all(term.key for term in (*dependency.keys, dependency.dependent)):
            least = self._settings.support - self._settings.allowed_misses(self._settings.support)
            for cell in np.flatnonzero(np.bincount(tally.cells, steps) >= least).tolist():
                if not self._budget.is_spent(_SHARE_OF_TIME):
                    yield from self._test_constants(dependency, tally, compared, cell)

    def _trials(self, dependency: Dependency, tally: CellCounts, holding: Holding) -> tuple[int, float]:
        """How many independent tests the rule has stood, and how many of them it failed.

        Values that nearly identify an element agree with its own past. That says nothing about the values,
        so only the further elements that share them count.
        """
        codes, (keys, dependent) = self._timeline.codes, dependency
        repeated, share = (
            count_distinct(tally.groups[sizes_of(tally.either) > 1]),
            holding.broken / holding.scope,
        )
        is_reuse = len(keys) == 1 and dependent == Term(keys[0].element)
        if is_reuse or not any(key.key for key in keys):
            return repeated, repeated * share
        columns = [codes[term] for term in (*keys, *(Term(key.element) for key in keys))]
        complete = np.logical_and.reduce([column != 0 for column in (*columns, codes[dependent])])
        owners = len(distinct(combined([column[complete] for column in columns])))
        further = owners - int(tally.groups[-1]) - 1
        trials = min(repeated, further)
        return trials, trials * max(share, share * owners / 2 / max(further, 1))

    def _supported(
        self, draft: Proposal, compared: Comparisons, agreeing: Bits, entities: int
    ) -> Iterator[Proposal]:
        """With its temporal support, if that is enough."""
        settings, count = self._settings, self._timeline.sample_count
        share = temporal_support(agreeing, entities, draft.interval, count)
        if share >= settings.temporal_support:
            if settings.minimal_intervals:
                least = minimal_interval(
                    compared.condensed(), agreeing, entities, draft.interval, count, settings
                )
                draft = draft._replace(minimal=(least, temporal_support(agreeing, entities, least, count)))
            yield draft._replace(temporal_support=share)

    def _chance_with_a_key_less(self, dependency: Dependency, interval: Interval) -> float:
        """The best confidence with one key left out, at the interval's first true lag."""
        best, lag = 0.0, max(interval.shortest, 1)
        for keys in filter(None, combinations(dependency.keys, len(dependency.keys) - 1)):
            tally = self._coordinator.tally(Dependency(keys, dependency.dependent))
            assert tally is not None
            own = Comparisons(tally.weights, self._timeline.times[tally.rows], tally.others, tally.either)
            broken, scope = (own.meeting(delayed(bits[tally.cells], lag)) for bits in own[2:])
            best = max(best, 1 - broken / scope if scope else 0.0)
        return best

    def _test_constants(
        self, dependency: Dependency, tally: CellCounts, compared: Comparisons, cell: int
    ) -> Iterator[Proposal]:
        timeline = self._timeline
        cells = np.searchsorted(tally.groups, tally.groups[cell] + np.arange(2))
        counts = slice(*np.searchsorted(tally.cells, cells))
        agrees = tally.cells[counts] == cell
        row, constants = tally.rows[counts][agrees][0], []
        for term in sorted((*dependency.keys, dependency.dependent)):
            value = timeline.graph.codec.value(int(timeline.words[term][timeline.codes[term][row]]))
            if (text := constant_text(value, False)) is None:
                return
            constants.append((term, text))
        weights, own = compared.weights[counts], compared.own[counts]
        others, either = compared.others[counts], compared.either[counts]
        compared = Comparisons(weights, own, np.where(agrees[:, None], others, either), either)
        agreeing = (tally.present[cell] & ~tally.others[cell])[np.newaxis]
        for holding in self._intervals(compared):
            draft = Proposal(
                dependency, tuple(constants), holding.interval, tally.is_guarded, not holding.broken
            )
            yield from self._supported(draft, compared, agreeing, 1)

    def _intervals(self, compared: Comparisons) -> Iterable[Holding]:
        if not self._settings.keep_all and 4 * compared.meeting(compared.others) > compared.meeting(
            compared.either
        ):
            return ()
        return holding_intervals(compared.condensed(), self._timeline.sample_count, self._settings)
