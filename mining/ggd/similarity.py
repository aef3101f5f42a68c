"""Nodes whose texts are alike, and that an edge must therefore join."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from mining.budget import Budget
from mining.columns import Flags, Ints, run_starts
from mining.gfd.literals import Literal
from mining.ggd.constraints import EDITS, Constraint, are_paired
from mining.ggd.model import FoundGgd
from mining.model import MinedRule, Score, Settings
from mining.output.ranking import ScoredRule
from mining.output.rule_builder import RuleBuilder, Term, indefinite, variables_in
from mining.patterns.shapes import Link, Shape
from mining.patterns.tables import EdgeKind, GraphTables, is_text
from monitor.language.model import EdgePattern, NodePattern, Pattern, Rule, Subpattern, unnamed

_CELLS_AT_A_TIME = 2**22
_WEIGHT = 1.3


class _Texts:
    """One property of one label, with each distinct text once."""

    def __init__(self, tables: GraphTables, label: str, key: str) -> None:
        column, slots = tables.column(False, key), tables.slots(False, label)
        self.slots = slots[column.codes[slots] != 0]
        self.words = tables.domain(False, label, key)
        self.numbers = np.full(tables.node_slots, -1)
        self.numbers[self.slots] = np.searchsorted(self.words, column.words[column.codes[self.slots]])
        self.counts = np.bincount(self.numbers[self.slots])
        self._codec = tables.graph.codec

    def decoded(self, numbers: Ints | slice) -> list[str]:
        return self._codec.values(self.words[numbers])


def similarity_ggds(
    tables: GraphTables, kind: EdgeKind, settings: Settings, budget: Budget
) -> list[FoundGgd]:
    """For each pair of properties, the widest edit distance that holds. In one label, edges go either way."""
    source, label, target = kind
    if source != target and tables.overlap(source, target):
        return []
    shape = Shape((source, target), (Link(0, 1, label),), directed=source != target)
    adjacency = tables.adjacency(shape, 2, 0)
    firsts = run_starts(adjacency.keys)
    ggds: list[FoundGgd] = []
    for keys in product(tables.keys(False, source), tables.keys(False, target)):
        is_comparable = keys[0] == keys[1] if source == target else are_paired(*keys)
        domains = (tables.domain(False, end, key) for end, key in zip(shape.labels, keys, strict=True))
        if (
            is_comparable
            and len(firsts) >= settings.support
            and all(is_text(found).all() for found in domains)
        ):
            one, other = _Texts(tables, source, keys[0]), _Texts(tables, target, keys[1])
            linked = one.numbers[adjacency.near[firsts]], other.numbers[adjacency.far[firsts]]
            found = list(_holding(one, other, linked, source == target, settings, budget))
            ggds += [_found_ggd(shape, keys, *widest) for widest in found[-1:]]
    return ggds


def _holding(
    one: _Texts, other: _Texts, linked: tuple[Ints, Ints], is_self: bool, settings: Settings, budget: Budget
) -> Iterator[tuple[int, Score, Ints]]:
    """Each threshold that holds and adds to the one before, with its score and the nodes that it reaches."""
    both = (linked[0] >= 0) & (linked[1] >= 0)
    _, here, there = np.intersect1d(one.words, other.words, assume_unique=True, return_indices=True)
    own_pairs = len(one.slots) * is_self
    equal_pairs = int(one.counts[here] @ other.counts[there]) - own_pairs
    if not both.any() or equal_pairs * settings.confidence > both.sum():
        return
    texts = one.decoded(linked[0][both]), other.decoded(linked[1][both])
    distances = process.cpdist(*texts, scorer=Levenshtein.distance, score_cutoff=EDITS[-1])
    longest, admitted = int(np.median([*map(len, texts[0])])) // 3, 0
    for edits in (edits for edits in (0, *EDITS) if edits <= longest):
        kept = int(np.count_nonzero(distances <= edits))
        if kept >= admitted + settings.support:
            if edits:
                partners = _partners(one, other, edits, kept / settings.confidence + own_pairs + 1, budget)
            else:
                partners = np.zeros_like(one.counts), np.zeros_like(other.counts)
                partners[0][here], partners[1][there] = other.counts[there], one.counts[here]
            scope = int(one.counts @ partners[0]) - own_pairs if partners else 0
            if partners and scope - kept <= settings.allowed_misses(scope):
                admitted = kept
                reached = [
                    _having(side, found > is_self) for side, found in zip((one, other), partners, strict=True)
                ]
                yield edits, Score(scope, scope, scope - kept), np.concatenate(reached)


def _having(texts: _Texts, chosen: Flags) -> Ints:
    return np.compress(chosen[texts.numbers[texts.slots]], texts.slots)


def _partners(
    one: _Texts, other: _Texts, edits: int, most: float, budget: Budget
) -> tuple[Ints, Ints] | None:
    """For each text of each side, how many nodes of the other are near it. None beyond `most` pairs."""
    right, rows = other.decoded(slice(None)), max(1, _CELLS_AT_A_TIME // len(other.words))
    partners = np.zeros_like(one.counts), np.zeros_like(other.counts)
    for start in range(0, len(one.words), rows):
        some = slice(start, start + rows)
        found = process.cdist(
            one.decoded(some), right, scorer=Levenshtein.distance, score_cutoff=edits, dtype=np.uint8
        )
        here, there = np.nonzero(found <= edits)
        np.add.at(partners[0], here + start, other.counts[there])
        np.add.at(partners[1], there, one.counts[here + start])
        if one.counts @ partners[0] > most or budget.is_spent():
            return None
    return partners


def _found_ggd(shape: Shape, keys: tuple[str, ...], edits: int, score: Score, nodes: Ints) -> FoundGgd:
    builder, label = RuleBuilder(shape), shape.links[0].label
    literal = Literal(Term(0, keys[0]), Term(1, keys[1]))
    constraint, (one, other, _) = Constraint(literal, edits, True), builder.names
    pattern = Pattern(tuple(sorted(builder.pattern.nodes, key=lambda node: node.name != one)))
    edge = EdgePattern(unnamed(0), one, other, shape.directed, (label,))
    pair = " and ".join(indefinite(builder.noun(node)) for node in shape.nodes)
    rule = Rule(
        builder.name(literal.terms, "lookalikes", keys),
        pattern,
        variables_in(pattern, (one, other)),
        Subpattern("EXISTS", Pattern((NodePattern(one), NodePattern(other)), (edge,))),
        constraint.condition(builder),
        description=f"{indefinite(label)} edge joins {pair} whenever {constraint.phrase(builder)}".replace(
            "a", "A", 1
        ),
    )
    candidate = ScoredRule(MinedRule(rule, score), score.scope, 1, label, _WEIGHT)
    kinds = frozenset([(shape.labels[0], label, shape.labels[1])])
    return FoundGgd(candidate, lambda: (nodes, nodes[:0]), frozenset(shape.labels), kinds)
