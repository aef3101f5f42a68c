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
from mining.output.ranking import ScoredRule
from mining.output.rule_builder import RuleBuilder, Term, listed
from mining.patterns.match_table import MatchTable
from mining.patterns.shapes import Placement, Shape, embeddings
from mining.significance import CONVINCING, evidence

_MOST_PREMISES = 3
_SHORT_LIST_PREMISES = (2, 2, 1)  # By the pattern's number of edges.
_LEAST_TRIALS, _LEAST_SHARE = 20, 0.005  # Of a premise: below these it describes a few elements, not a kind.
_NARROW_SHARE = 0.05
_WEIGHT_OF_CONSTANTS, _WEIGHT_OF_NARROW = 0.7, 0.3
_WEIGHT_OF_PRESENCE = 0.7


class MatchRule(NamedTuple):
    premise: tuple[Literal, ...]
    consequent: Literal

    def moved(self, placement: Placement) -> "MatchRule":
        premise = sorted(literal.moved(placement) for literal in self.premise)
        return MatchRule(tuple(premise), self.consequent.moved(placement))


class MatchFinding(NamedTuple):
    rule: MatchRule
    scope: Bits
    kept: Bits  # The matches of the scope in which the consequent is true.
    evidence: float


def minimal_rules(
    table: MatchTable, inherited: Iterable[MatchRule], settings: Settings, budget: Budget
) -> list[MatchFinding]:
    """All that hold, and follow from no rule with fewer premises or a smaller pattern."""
    literals, bits = frequent_literals(table, settings)
    numbers = {literal: number for number, literal in enumerate(literals)}
    known: dict[Premise, list[int]] = defaultdict(list)
    for premise, consequent in inherited:
        if all(literal in numbers for literal in (*premise, consequent)):
            known[tuple(numbers[literal] for literal in premise)].append(numbers[consequent])
    most = _MOST_PREMISES if settings.keep_all else _SHORT_LIST_PREMISES[min(len(table.shape.links), 2)]
    most = most if settings.max_premises is None else settings.max_premises
    findings = []
    for found in Lattice(bits, table.count, known, settings).implications(most, budget):
        rule = MatchRule(tuple(literals[number] for number in found.premise), literals[found.consequent])
        kept = found.rows & bits[found.consequent]
        if (
            rule.consequent not in Equalities(rule.premise)
            and table.support(members(kept)) >= settings.support
        ):
            findings.append(
                MatchFinding(rule, found.rows, kept, _evidence(table, rule, found, kept, settings))
            )
    return findings


def worth_reporting(
    shape: Shape, findings: Iterable[MatchFinding], known: Sequence[MatchRule], general: Sequence[Dependency]
) -> list[MatchFinding]:
    """Those that are significant, and that no `known` rule, `general` dependency or better one implies."""
    chosen, rules = [], list(known)
    convincing = (
        found for found in findings if found.evidence >= CONVINCING and _needs_all(shape, found.rule)
    )
    for found in sorted(convincing, key=lambda found: (len(found.rule.premise), -found.evidence, found.rule)):
        facts = _consequences(shape, found.rule.premise, rules, general)
        if not _is_implied(found.rule.consequent, facts, general):
            chosen.append(found)
            rules += [found.rule.moved(symmetry) for symmetry in embeddings(shape, shape)]
    return chosen


def without_mirror_images(shape: Shape, findings: Iterable[MatchFinding]) -> list[MatchFinding]:
    symmetries = embeddings(shape, shape)
    return [
        found
        for found in findings
        if all(found.rule.premise <= found.rule.moved(symmetry).premise for symmetry in symmetries)
    ]


def scored_rules(
    table: MatchTable, findings: Iterable[MatchFinding], settings: Settings
) -> Iterator[ScoredRule]:
    builder = RuleBuilder(table.shape)
    for group, score in _merged(table, findings, settings):
        premise, consequents = group[0].rule.premise, sorted(found.rule.consequent for found in group)
        conditions = [builder.situation()] if table.shape.links else []
        conditions += [literal.phrase(builder) for literal in premise]
        sentence = listed(literal.phrase(builder) for literal in consequents)
        if conditions:
            sentence = f"where {listed(conditions)}, {sentence}"
        if not table.shape.links:
            sentence = f"in every {builder.noun(0)}{' ' if conditions else ', '}{sentence}"
        terms = [term for literal in (*premise, *consequents) for term in literal.terms]
        rule = builder.rule(
            builder.name(terms, "", (premise, consequents, settings.induced)),
            sentence,
            [literal.condition(builder) for literal in premise],
            [literal.condition(builder) for literal in consequents],
            settings.induced,
        )
        has_constants = any(literal.constant for literal in premise)
        weight = _WEIGHT_OF_CONSTANTS if has_constants else 1.0
        yield ScoredRule(
            MinedRule(rule, score),
            max(found.evidence for found in group),
            len(table.shape.links) + len(premise),
            (table.shape, has_constants or consequents[0].left.key),
            _WEIGHT_OF_NARROW if score.scope < _NARROW_SHARE * table.count else weight,
        )


def presence_rules(table: MatchTable, settings: Settings) -> Iterator[ScoredRule]:
    """The properties that a label's nodes, or an edge, must have."""
    shape, builder = table.shape, RuleBuilder(table.shape)
    owner, everything, findings = shape.elements[-1], packed(np.ones(table.count, np.bool_)), []
    for term in table.terms:
        present = table.codes(term) != 0
        if term.element == owner and _meets(_score(table, everything, packed(present)), settings):
            findings.append(
                MatchFinding(MatchRule((), Literal(term, term)), everything, packed(present), 0.0)
            )
    for group, score in _merged(table, findings, settings):
        required = sorted(found.rule.consequent for found in group)
        keys = listed(literal.left.key for literal in required)
        subject = f"where {builder.situation()}, the" if shape.links else "every"
        rule = builder.rule(
            builder.name([], "complete", (required, settings.induced)),
            f"{subject} {builder.noun(owner)} has {keys}",
            [],
            [literal.condition(builder) for literal in required],
            settings.induced,
        )
        yield ScoredRule(
            MinedRule(rule, score), score.scope, len(shape.links), "presence", _WEIGHT_OF_PRESENCE
        )


def _merged(
    table: MatchTable, findings: Iterable[MatchFinding], settings: Settings
) -> Iterator[tuple[list[MatchFinding], Score]]:
    """Those with equal premises together, as far as together they still meet the thresholds."""
    groups: dict[tuple[Literal, ...], list[tuple[list[MatchFinding], Bits]]] = defaultdict(list)
    for found in sorted(findings, key=lambda found: (-size_of(found.kept), found.rule)):
        alike = groups[found.rule.premise]
        for group, kept in alike:
            score = _score(table, found.scope, kept & found.kept)
            if _meets(score, settings) and (settings.keep_all or _belong_together(group[0], found, score)):
                group.append(found)
                kept &= found.kept
                break
        else:
            alike.append(([found], found.kept.copy()))
    for alike in groups.values():
        yield from ((group, _score(table, group[0].scope, kept)) for group, kept in alike)


def _belong_together(best: MatchFinding, other: MatchFinding, merged: Score) -> bool:
    """Whether two may be one rule: a sound one must not be buried under a doubtful one's violations."""
    alike = bool(best.rule.consequent.constant) == bool(other.rule.consequent.constant)
    return alike and merged.broken <= 3 * size_of(best.scope & ~best.kept)


def _score(table: MatchTable, scope: Bits, kept: Bits) -> Score:
    return Score(table.support(members(kept)), size_of(scope), size_of(scope) - size_of(kept))


def _meets(score: Score, settings: Settings) -> bool:
    return score.support >= settings.support and score.broken <= settings.allowed_misses(score.scope)


def _evidence(
    table: MatchTable, rule: MatchRule, found: Implication, kept: Bits, settings: Settings
) -> float:
    """Counted in elements, since the many matches of one hub are a single observation."""
    if any(term in literal.terms for literal in rule.premise for term in rule.consequent.terms):
        return 0.0  # Where two values are equal, both are most likely the commonest one.
    scope, misses = members(found.rows), members(found.rows & ~kept)
    trials, element = max((count_distinct(table.slots[n][scope]), n) for n, _ in rule.consequent.terms)
    missed = count_distinct(table.slots[element][misses])
    if len(rule.consequent.terms) == 2:
        missed = min(missed, round(len(misses) / len(scope) * trials))
    if rule.premise and (trials < _LEAST_TRIALS or len(scope) < _LEAST_SHARE * table.count):
        return 0.0
    # Of very many narrow premises, some just reach any confidence.
    is_narrow = len(scope) < _NARROW_SHARE * table.count
    if is_narrow and (
        len(misses) > settings.tolerance / 2 * len(scope) or (table.shape.links and rule.premise[1:])
    ):
        return 0.0
    if missed > 2 * settings.tolerance * trials:
        return 0.0
    return evidence(trials, missed, max(found.chance, _chance_of(table, rule)))


def _chance_of(table: MatchTable, rule: MatchRule) -> float:
    """How often the consequent is true of elements taken at random."""
    shape, literal = table.shape, rule.consequent
    if not literal.constant:
        left, right = (np.unique(table.words(term), return_counts=True) for term in literal.terms)
        _, one, other = np.intersect1d(left[0], right[0], assume_unique=True, return_indices=True)
        return float(left[1][one] @ right[1][other]) / table.count**2
    if rule.premise:
        return 0.0
    if shape.is_edge(literal.left.element) or not shape.links:
        return 0.5  # There is no wider population to compare with.
    codes = table.column(literal.left).codes[table.tables.slots(False, shape.label(literal.left.element))]
    return float(np.mean(codes == np.bincount(table.codes(literal.left)).argmax()))


def _needs_all(shape: Shape, rule: MatchRule) -> bool:
    """Whether the rule reads the whole pattern. If not, the unread part only samples the data."""
    named = {term.element for literal in (*rule.premise, rule.consequent) for term in literal.terms}
    if len(shape.links) <= 1:
        return not shape.links or not rule.premise or len(named) > 1 or shape.is_edge(max(named))
    leaves = [node for node in shape.nodes if len(shape.edges_at(node)) == 1]
    if not leaves:
        return len(named) > 1 and not rule.premise
    return all(named & {leaf, *shape.edges_at(leaf)} for leaf in leaves)


def _consequences(
    shape: Shape, premise: Iterable[Literal], rules: Sequence[MatchRule], general: Sequence[Dependency]
) -> Equalities:
    rules, facts = [*rules, *_between_nodes(shape, general)], Equalities(premise)
    while new := [
        rule.consequent
        for rule in rules
        if rule.consequent not in facts and all(literal in facts for literal in rule.premise)
    ]:
        for literal in new:
            facts.add(literal)
    return facts


def _between_nodes(shape: Shape, general: Sequence[Dependency]) -> Iterator[MatchRule]:
    """What dependencies among a label's properties say of two such nodes in one match."""
    for keys, dependent in general:
        node = dependent.element
        if not shape.is_edge(node) and all(term.element == node and term.key for term in (*keys, dependent)):
            for other in shape.nodes[node + 1 :]:
                if shape.labels[other] == shape.labels[node]:
                    *premise, last = (Literal(term, Term(other, term.key)) for term in (*keys, dependent))
                    yield MatchRule(tuple(premise), last)


def _is_implied(consequent: Literal, facts: Equalities, general: Sequence[Dependency]) -> bool:
    """Whether it follows, or is said more plainly by a constant, or for all values by a general rule."""
    if consequent in facts:
        return True
    if not consequent.constant:
        return any(map(facts.is_fixed, consequent.terms))
    return any(dependent == consequent.left and all(map(facts.is_fixed, keys)) for keys, dependent in general)
