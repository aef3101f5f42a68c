"""Rules within one match: `WHERE` some literals `REQUIRE` others."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mining.budget import Budget
from mining.columns import Bits, count_distinct, members, packed, size_of
from mining.gfd.lattice import Implication, Lattice, Premise
from mining.gfd.literals import Equalities, Literal, frequent_literals
from mining.gfd.pair_rules import Dependency
from mining.model import MinedRule, Score, Settings
from mining.output.ranking import Candidate
from mining.output.rule_builder import Term, Wording, listed
from mining.patterns.match_table import Listing
from mining.patterns.shapes import Placement, Shape, embeddings
from mining.significance import CONVINCING, evidence

_MOST_PREMISES = 3
_SHORT_LIST_PREMISES = (2, 2, 1)  # By the pattern's number of edges.
_LEAST_TRIALS, _LEAST_SHARE = 20, 0.005  # Of a premise: below these it describes a few elements, not a kind.
_NARROW_SHARE = 0.05
_WEIGHT_OF_CONSTANTS, _WEIGHT_OF_NARROW = 0.7, 0.3
_WEIGHT_OF_PRESENCE = 0.7


class Law(NamedTuple):
    premise: tuple[Literal, ...]
    consequent: Literal

    def moved(self, placement: Placement) -> "Law":
        premise = sorted(literal.moved(placement) for literal in self.premise)
        return Law(tuple(premise), self.consequent.moved(placement))


class Finding(NamedTuple):
    law: Law
    scope: Bits
    kept: Bits  # The matches of the scope in which the consequent is true.
    evidence: float


def minimal_laws(
    listing: Listing, inherited: Iterable[Law], settings: Settings, budget: Budget
) -> list[Finding]:
    """All that hold and follow from no law with fewer premises or a smaller pattern."""
    literals, bits = frequent_literals(listing, settings)
    numbers = {literal: number for number, literal in enumerate(literals)}
    known: dict[Premise, list[int]] = defaultdict(list)
    for premise, consequent in inherited:
        if all(literal in numbers for literal in (*premise, consequent)):
            known[tuple(numbers[literal] for literal in premise)].append(numbers[consequent])
    most = _MOST_PREMISES if settings.keep_all else _SHORT_LIST_PREMISES[min(len(listing.shape.links), 2)]
    findings = []
    for found in Lattice(bits, listing.count, known, settings).implications(most, budget):
        law = Law(tuple(literals[number] for number in found.premise), literals[found.consequent])
        kept = found.rows & bits[found.consequent]
        if (
            law.consequent not in Equalities(law.premise)
            and listing.support(members(kept)) >= settings.support
        ):
            findings.append(Finding(law, found.rows, kept, _evidence(listing, law, found, kept, settings)))
    return findings


def worth_reading(
    shape: Shape, findings: Iterable[Finding], known: Sequence[Law], general: Sequence[Dependency]
) -> list[Finding]:
    """Those that are no accident, and that neither `known` laws, `general` rules nor better ones imply."""
    chosen, laws = [], list(known)
    convincing = (
        found for found in findings if found.evidence >= CONVINCING and _needs_all(shape, found.law)
    )
    for found in sorted(convincing, key=lambda found: (len(found.law.premise), -found.evidence, found.law)):
        facts = _consequences(shape, found.law.premise, laws, general)
        if not _is_told(found.law.consequent, facts, general):
            chosen.append(found)
            laws += [found.law.moved(symmetry) for symmetry in embeddings(shape, shape)]
    return chosen


def without_mirror_images(shape: Shape, findings: Iterable[Finding]) -> list[Finding]:
    symmetries = embeddings(shape, shape)
    return [
        found
        for found in findings
        if all(found.law.premise <= found.law.moved(symmetry).premise for symmetry in symmetries)
    ]


def law_rules(listing: Listing, findings: Iterable[Finding], settings: Settings) -> Iterator[Candidate]:
    wording = Wording(listing.shape)
    for group, score in _merged(listing, findings, settings):
        premise, consequents = group[0].law.premise, sorted(found.law.consequent for found in group)
        conditions = [wording.situation()] if listing.shape.links else []
        conditions += [literal.phrase(wording) for literal in premise]
        sentence = listed(literal.phrase(wording) for literal in consequents)
        if conditions:
            sentence = f"where {listed(conditions)}, {sentence}"
        if not listing.shape.links:
            sentence = f"in every {wording.noun(0)}{' ' if conditions else ', '}{sentence}"
        terms = [term for literal in (*premise, *consequents) for term in literal.terms]
        rule = wording.rule(
            wording.name(terms, "", (premise, consequents, settings.induced)),
            sentence,
            [literal.condition(wording) for literal in premise],
            [literal.condition(wording) for literal in consequents],
            settings.induced,
        )
        has_constants = any(literal.constant for literal in premise)
        weight = _WEIGHT_OF_CONSTANTS if has_constants else 1.0
        yield Candidate(
            MinedRule(rule, score),
            max(found.evidence for found in group),
            len(listing.shape.links) + len(premise),
            (listing.shape, has_constants or consequents[0].left.key),
            _WEIGHT_OF_NARROW if score.scope < _NARROW_SHARE * listing.count else weight,
        )


def presence_rules(listing: Listing, settings: Settings) -> Iterator[Candidate]:
    """The properties that a label's nodes, or an edge, must have."""
    shape, wording = listing.shape, Wording(listing.shape)
    owner, everything, findings = shape.elements[-1], packed(np.ones(listing.count, np.bool_)), []
    for term in listing.terms:
        present = listing.codes(term) != 0
        if term.element == owner and _meets(_score(listing, everything, packed(present)), settings):
            findings.append(Finding(Law((), Literal(term, term)), everything, packed(present), 0.0))
    for group, score in _merged(listing, findings, settings):
        required = sorted(found.law.consequent for found in group)
        keys = listed(literal.left.key for literal in required)
        subject = f"where {wording.situation()}, the" if shape.links else "every"
        rule = wording.rule(
            wording.name([], "complete", (required, settings.induced)),
            f"{subject} {wording.noun(owner)} has {keys}",
            [],
            [literal.condition(wording) for literal in required],
            settings.induced,
        )
        yield Candidate(
            MinedRule(rule, score), score.scope, len(shape.links), "presence", _WEIGHT_OF_PRESENCE
        )


def _merged(
    listing: Listing, findings: Iterable[Finding], settings: Settings
) -> Iterator[tuple[list[Finding], Score]]:
    """Those with equal premises together, as far as together they still meet the thresholds."""
    groups: dict[tuple[Literal, ...], list[tuple[list[Finding], Bits]]] = defaultdict(list)
    for found in sorted(findings, key=lambda found: (-size_of(found.kept), found.law)):
        alike = groups[found.law.premise]
        for group, kept in alike:
            score = _score(listing, found.scope, kept & found.kept)
            if _meets(score, settings) and (settings.keep_all or _belong_together(group[0], found, score)):
                group.append(found)
                kept &= found.kept
                break
        else:
            alike.append(([found], found.kept.copy()))
    for alike in groups.values():
        yield from ((group, _score(listing, group[0].scope, kept)) for group, kept in alike)


def _belong_together(best: Finding, other: Finding, merged: Score) -> bool:
    """A sound rule must not be buried under the violations of a doubtful one."""
    alike = bool(best.law.consequent.constant) == bool(other.law.consequent.constant)
    return alike and merged.broken <= 3 * size_of(best.scope & ~best.kept)


def _score(listing: Listing, scope: Bits, kept: Bits) -> Score:
    return Score(listing.support(members(kept)), size_of(scope), size_of(scope) - size_of(kept))


def _meets(score: Score, settings: Settings) -> bool:
    return score.support >= settings.support and score.broken <= settings.allowed_misses(score.scope)


def _evidence(listing: Listing, law: Law, found: Implication, kept: Bits, settings: Settings) -> float:
    """Counted in elements, since the many matches of one hub are a single observation."""
    if any(term in literal.terms for literal in law.premise for term in law.consequent.terms):
        return 0.0  # Where two values are equal, both are most likely the commonest one.
    scope, misses = members(found.rows), members(found.rows & ~kept)
    trials, element = max((count_distinct(listing.slots[n][scope]), n) for n, _ in law.consequent.terms)
    missed = count_distinct(listing.slots[element][misses])
    if len(law.consequent.terms) == 2:
        missed = min(missed, round(len(misses) / len(scope) * trials))
    if law.premise and (trials < _LEAST_TRIALS or len(scope) < _LEAST_SHARE * listing.count):
        return 0.0
    # Of very many narrow premises, some just reach any confidence.
    is_narrow = len(scope) < _NARROW_SHARE * listing.count
    if is_narrow and (
        len(misses) > settings.tolerance / 2 * len(scope) or (listing.shape.links and law.premise[1:])
    ):
        return 0.0
    if missed > 2 * settings.tolerance * trials:
        return 0.0
    return evidence(trials, missed, max(found.chance, _chance_of(listing, law)))


def _chance_of(listing: Listing, law: Law) -> float:
    """How often the consequent is true of elements taken at random."""
    shape, literal = listing.shape, law.consequent
    if not literal.constant:
        left, right = (np.unique(listing.words(term), return_counts=True) for term in literal.terms)
        _, one, other = np.intersect1d(left[0], right[0], assume_unique=True, return_indices=True)
        return float(left[1][one] @ right[1][other]) / listing.count**2
    if law.premise:
        return 0.0
    if shape.is_edge(literal.left.element) or not shape.links:
        return 0.5  # There is no wider population to compare with.
    codes = listing.column(literal.left).codes[listing.tables.slots(False, shape.label(literal.left.element))]
    return float(np.mean(codes == np.bincount(listing.codes(literal.left)).argmax()))


def _needs_all(shape: Shape, law: Law) -> bool:
    """Whether the law speaks of the whole pattern. If not, the rest only picks a sample of the data."""
    named = {term.element for literal in (*law.premise, law.consequent) for term in literal.terms}
    if len(shape.links) <= 1:
        return not shape.links or not law.premise or len(named) > 1 or shape.is_edge(max(named))
    leaves = [node for node in shape.nodes if len(shape.edges_at(node)) == 1]
    if not leaves:
        return len(named) > 1 and not law.premise
    return all(named & {leaf, *shape.edges_at(leaf)} for leaf in leaves)


def _consequences(
    shape: Shape, premise: Iterable[Literal], laws: Sequence[Law], general: Sequence[Dependency]
) -> Equalities:
    laws, facts = [*laws, *_between_nodes(shape, general)], Equalities(premise)
    while new := [
        law.consequent
        for law in laws
        if law.consequent not in facts and all(literal in facts for literal in law.premise)
    ]:
        for literal in new:
            facts.add(literal)
    return facts


def _between_nodes(shape: Shape, general: Sequence[Dependency]) -> Iterator[Law]:
    """What dependencies among a label's properties say of two such nodes in one match."""
    for keys, dependent in general:
        node = dependent.element
        if not shape.is_edge(node) and all(term.element == node and term.key for term in (*keys, dependent)):
            for other in shape.nodes[node + 1 :]:
                if shape.labels[other] == shape.labels[node]:
                    *premise, last = (Literal(term, Term(other, term.key)) for term in (*keys, dependent))
                    yield Law(tuple(premise), last)


def _is_told(consequent: Literal, facts: Equalities, general: Sequence[Dependency]) -> bool:
    """Whether it follows, or is said more plainly by a constant, or for all values by a general rule."""
    if consequent in facts:
        return True
    if not consequent.constant:
        return any(map(facts.is_fixed, consequent.terms))
    return any(dependent == consequent.left and all(map(facts.is_fixed, keys)) for keys, dependent in general)
