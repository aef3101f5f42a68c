"""Keys and dependencies across matches: `WHERE SAME` some terms `REQUIRE SAME` another.

The matches that break one are the fewest that must go for it to hold: in each group, all but
those with its commonest value.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from mining.budget import Budget
from mining.columns import Ints, combined, count_distinct, group_sizes, ordering
from mining.dissent import dissent_of
from mining.model import MinedRule, Score, Settings
from mining.output.ranking import ScoredRule
from mining.output.rule_builder import RuleBuilder, Term, indefinite, listed
from mining.patterns.match_table import MatchTable
from mining.patterns.shapes import Placement, Shape, embeddings
from mining.patterns.tables import as_numbers, is_double, is_text
from mining.significance import CONVINCING, evidence, evidence_of_absence
from monitor.language.model import Expression, Operation

MOST_KEYS = 2

_NEARLY_UNIQUE = 0.8  # Distinct values for each element that has one.
_KEY_TOLERANCE = 0.4  # Of the usual one: names and the like are nearly unique without being keys.
_WEIGHT_OF_KEYS = 0.9
_FEW_MISSES = 2


class Dependency(NamedTuple):
    keys: tuple[Term, ...]
    dependent: Term

    def moved(self, placement: Placement) -> "Dependency":
        keys = sorted(key.moved(placement) for key in self.keys)
        return Dependency(tuple(keys), self.dependent.moved(placement))

    @property
    def is_trivial(self) -> bool:
        """Whether a term is a property of an element that is itself a key."""
        whole = {key.element for key in self.keys if not key.key}
        terms = (*(key for key in self.keys if key.key), self.dependent)
        return self.dependent in self.keys or any(term.element in whole for term in terms)


class PairFinding(NamedTuple):
    dependency: Dependency
    score: Score
    is_guarded: bool  # Whether some matches lack the dependent, and so are left out.
    evidence: float


def minimal_dependencies(
    table: MatchTable,
    inherited: Iterable[Dependency],
    redundant: Collection[Term],
    settings: Settings,
    budget: Budget,
) -> list[PairFinding]:
    """`redundant` terms only repeat others."""
    shape, holding = table.shape, set(inherited)
    findings: list[PairFinding] = []
    terms = [term for term in table.terms if term not in redundant]
    unique = set() if settings.keep_all else {term for term in terms if is_nearly_unique(table, term)}
    if shape.links:  # The node itself stands for its unique properties.
        terms = [term for term in terms if term not in unique or shape.is_edge(term.element)]
    keys = sorted([*terms, *(map(Term, shape.nodes) if shape.links else ())])
    dependents = [*terms, *map(Term, shape.elements)]
    for size in range(1, (MOST_KEYS if settings.max_premises is None else settings.max_premises) + 1):
        for chosen in combinations([key for key in keys if size == 1 or key not in unique], size):
            wanted = [
                dependency
                for dependency in (Dependency(chosen, dependent) for dependent in dependents)
                if not dependency.is_trivial
                and not _is_settled(dependency, holding)
                and (settings.keep_all or reads_well(shape, dependency))
            ]
            if budget.is_spent():
                return findings
            found = list(_test(table, chosen, wanted, settings)) if wanted else []
            holding.update(finding.dependency for finding in found)
            findings += found
    return findings


def is_nearly_unique(table: MatchTable, term: Term) -> bool:
    shape = table.shape
    slots = table.tables.slots(shape.is_edge(term.element), shape.label(term.element))
    return len(table.domain(term)) >= _NEARLY_UNIQUE * int(np.count_nonzero(table.column(term).codes[slots]))


def reads_well(shape: Shape, dependency: Dependency) -> bool:
    """Leaves out dependencies that hold only because a node's values repeat with each of its edges."""
    keys, dependent = dependency
    if not shape.links:
        return True
    if shape.is_edge(dependent.element):
        return bool(dependent.key) or all(not key.key or shape.is_edge(key.element) for key in keys)
    return len(keys) == 1 and keys[0].element != dependent.element


def worth_reporting(
    shape: Shape, findings: Iterable[PairFinding], known: Sequence[Dependency]
) -> list[PairFinding]:
    """Those that are significant, and that neither `known` dependencies nor other chosen ones imply."""
    chosen = [found for found in findings if found.evidence >= CONVINCING]
    symmetries = embeddings(shape, shape)
    for found in sorted(
        chosen, key=lambda found: (-len(found.dependency.keys), found.evidence, found.dependency)
    ):
        others = [other.dependency.moved(way) for other in chosen if other is not found for way in symmetries]
        if follows(shape, found.dependency, [*known, *others]):
            chosen.remove(found)
    return chosen


def follows(shape: Shape, dependency: Dependency, others: Sequence[Dependency]) -> bool:
    """By Armstrong's axioms. An element fixes its properties, and a directed edge its ends."""
    fixed = set(dependency.keys)

    def is_fixed(term: Term) -> bool:
        edges = shape.edges_at(term.element) if shape.directed and not shape.is_edge(term.element) else []
        return term in fixed or any(Term(element) in fixed for element in (term.element, *edges))

    while new := [found for keys, found in others if not is_fixed(found) and all(map(is_fixed, keys))]:
        fixed.update(new)
    return is_fixed(dependency.dependent)


def without_mirror_images(shape: Shape, findings: Iterable[PairFinding]) -> list[PairFinding]:
    findings = list(findings)
    found = {finding.dependency for finding in findings}
    return [
        finding
        for finding in findings
        if finding.dependency
        == min(found & {finding.dependency.moved(way) for way in embeddings(shape, shape)})
    ]


def dependency_rules(
    shape: Shape, findings: Iterable[PairFinding], settings: Settings
) -> Iterator[ScoredRule]:
    builder = RuleBuilder(shape)
    for dependency, score, is_guarded, strength in findings:
        keys, dependent = dependency
        is_key = dependent == Term(shape.elements[-1])
        rule = builder.rule(
            builder.name([*keys, dependent], "key" if is_key else "same", (dependency, settings.induced)),
            _sentence(builder, dependency, is_key),
            *conditions(builder, dependency, is_guarded),
            settings.induced,
        )
        parts, weight = len(shape.links) + len(keys) - 1, _WEIGHT_OF_KEYS if is_key else 1.0
        yield ScoredRule(MinedRule(rule, score), strength, parts, (shape, dependent), weight)


def conditions(
    builder: RuleBuilder, dependency: Dependency, is_guarded: bool
) -> tuple[list[Expression], list[Expression]]:
    """The parts of `WHERE` and of `REQUIRE`."""
    dependent = builder.read(dependency.dependent)
    where: list[Expression] = [Operation("SAME", (builder.read(key),)) for key in dependency.keys]
    if is_guarded:
        where.append(Operation("IS NOT NULL", (dependent,)))
    return where, [Operation("SAME", (dependent,))]


def _sentence(builder: RuleBuilder, dependency: Dependency, is_key: bool) -> str:
    keys, shape = listed(map(builder.phrase, dependency.keys)), builder.shape
    if is_key and not shape.links:
        return f"no two {builder.noun(0)} nodes have the same {keys}"
    if not shape.links:
        return f"{builder.noun(0)} nodes with the same {keys} have the same {dependency.dependent.key}"
    source, target, label = shape.links[0]
    if (
        is_key
        and shape.directed
        and source != target
        and dependency.keys in ((Term(source),), (Term(target),))
    ):
        near, far, way = (
            (source, target, "to") if dependency.keys[0] == Term(source) else (target, source, "from")
        )
        ends = [indefinite(shape.labels[end] or "node") for end in (near, far)]
        return f"{ends[0]} has at most one {label} edge {way} {ends[1]}"
    if is_key:
        return f"where {builder.situation()}, no two such edges have the same {keys}"
    verb = "determines" if len(dependency.keys) == 1 else "determine"
    return f"where {builder.situation()}, the {keys} {verb} the {builder.phrase(dependency.dependent)}"


def _is_settled(dependency: Dependency, holding: Collection[Dependency]) -> bool:
    keys, dependent = dependency
    parts = (part for size in range(1, len(keys) + 1) for part in combinations(keys, size))
    return any(Dependency(part, dependent) in holding for part in parts)


def _test(
    table: MatchTable, keys: tuple[Term, ...], wanted: Iterable[Dependency], settings: Settings
) -> Iterator[PairFinding]:
    columns = [table.codes(key) for key in keys]
    rows = np.flatnonzero(np.logical_and.reduce([column != 0 for column in columns]))
    if len(rows) < settings.support:
        return
    groups = combined([column[rows] for column in columns])
    order = ordering(groups)
    rows, groups = rows[order], groups[order]
    # Each odd match spoils at most two pairs of neighbours, so a few of those refute most candidates.
    allowed = settings.allowed_misses(len(rows))
    pairs = np.flatnonzero(groups[1:] == groups[:-1])[: 8 * allowed + 1024]
    before, after = rows[pairs], rows[pairs + 1]
    for dependency in wanted:
        values = table.codes(dependency.dependent)
        one, other = values[before], values[after]
        if np.count_nonzero((one != other) & (one != 0) & (other != 0)) > 2 * allowed:
            continue
        present = values[rows] != 0
        scope = rows[present]
        broken = _odd_ones(groups[present], values[scope])[0]
        if broken <= settings.allowed_misses(len(scope)) and table.support(scope) >= settings.support:
            score = Score(table.support(scope), len(scope), broken)
            strength = _evidence(table, dependency, scope, score, settings)
            yield PairFinding(dependency, score, len(scope) < len(rows), strength)


def _odd_ones(groups: Ints, values: Ints) -> tuple[int, int]:
    """How many rows lack their group's commonest value, and how many groups there are."""
    sizes, commonest = group_sizes(groups, values)
    return len(groups) - int(commonest.sum()), len(sizes)


def _evidence(
    table: MatchTable, dependency: Dependency, rows: Ints, score: Score, settings: Settings
) -> float:
    keys, dependent = dependency
    if dependent == Term(table.shape.elements[-1]):
        is_strict = score.broken <= _KEY_TOLERANCE * settings.tolerance * score.scope
        return _evidence_of_key(table, keys, rows, score) if is_strict else 0.0
    if dependent.key:  # Count each element once in a group.
        cases = combined([table.codes(term)[rows] for term in (*keys, Term(dependent.element))])
        rows = rows[np.unique(cases, return_index=True)[1]]
    values = table.codes(dependent)[rows]

    def trials_and_misses(some: Sequence[Term]) -> tuple[int, int]:
        """The first match of a group agrees with itself, which shows nothing."""
        odd, groups = _odd_ones(combined([table.codes(key)[rows] for key in some]), values)
        return len(rows) - groups, odd

    trials, misses = trials_and_misses(keys)
    if 10 * trials < len(rows) or misses > 2 * settings.tolerance * trials:
        return 0.0
    if misses > _FEW_MISSES and dependent.key:
        groups = combined([table.codes(key)[rows] for key in keys])
        if not dissent_of(groups, values).is_scattered:
            return 0.0  # Two things share a key by chance, as two towns share a name.
    guesses = [np.bincount(values).max() / len(values)]
    if len(keys) > 1:
        guesses += [1 - odd / count for count, odd in (trials_and_misses([key]) for key in keys)]
    return evidence(trials, misses, max(guesses))


def _evidence_of_key(table: MatchTable, keys: tuple[Term, ...], rows: Ints, score: Score) -> float:
    """Measurements and times are unique by chance, as is any combination of enough values."""
    clash = 1.0
    for key in keys:
        codes = table.codes(key)[rows]
        if len(keys) > 1:
            clash *= float(np.square(np.bincount(codes) / len(rows)).sum())
        elif not key.key:
            clash = 1 / np.count_nonzero(table.tables.nodes[table.shape.labels[key.element]])
        else:
            words = table.words(key)[rows]
            if is_double(words).any():
                return 0.0
            numbers = as_numbers(words)
            if not np.isnan(numbers).any():
                clash = 1 / (float(np.ptp(numbers)) + 1)
            else:
                clash = 1 / count_distinct(codes) if is_text(words).any() else 0.0
    expected = len(rows) * (1 + np.expm1(-len(rows) * clash) / (len(rows) * clash)) if clash else 0.0
    if len(keys) > 1 and any(key.key for key in keys) and 10 * expected < len(rows):
        return 0.0
    return evidence_of_absence(float(expected), score.broken)
