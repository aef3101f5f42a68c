"""Each match that a history has had, with its values and a bit for each sample at which it stood."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mining.budget import Budget
from mining.columns import Bits, Ints, combined, numbered, ordering, packed, run_starts, sizes_of
from mining.model import Settings
from mining.output.rule_builder import RuleBuilder, Term
from mining.patterns.engine_search import search_for
from mining.patterns.growth import Growth
from mining.patterns.shapes import ANY, Shape
from mining.patterns.tables import GraphTables
from mining.source import in_steps
from mining.tgfd.samples import SampledHistory
from mining.tgfd.wildcards import wildcard_shapes
from monitor.expressions.host import Host
from monitor.operators.match.matchers import ChangeMatcher
from monitor.operators.rows import HEAD, Rows
from snapshots.containers.timers import END_OF_TIME
from snapshots.graph.graph import Graph
from snapshots.values.words import NULL

_DEFAULT_EDGES = 1
_SURVEYED_SAMPLES = 16
_SHARE_OF_TIME = 0.15, 0.4  # By when the survey and the matching must end.


class Timeline:
    def __init__(
        self, graph: Graph, shape: Shape, terms: Sequence[Term], rows: Ints, history: SampledHistory
    ) -> None:
        """`rows` are the matcher's: a time, a sign and the terms' words."""
        self.graph, self.shape, self.terms, self.sample_count = graph, shape, terms, len(history.samples)
        self.words: dict[Term, Ints] = {}  # By code. Code 0 is absence.
        codes = []
        for column, term in enumerate(terms, HEAD):
            self.words[term], found = _coded(rows[:, column])
            codes.append(found)
        versions = combined(codes)
        order = ordering(versions)
        starts = run_starts(versions[order])
        # A match comes and goes in turn, and each row flips its bits from the next sample on.
        flips = packed(np.arange(self.sample_count) >= np.arange(self.sample_count + 1)[:, np.newaxis])
        times = np.bitwise_xor.reduceat(flips[np.searchsorted(history.samples, rows[order, 0])], starts)
        sampled = times.any(axis=1)
        self.times: Bits = times[sampled]
        self.codes = {term: found[order[starts[sampled]]] for term, found in zip(terms, codes, strict=True)}

    @cached_property
    def busiest(self) -> int:
        """The sample that has the most matches."""
        return int(np.argmax([len(self.rows_at(sample)) for sample in range(self.sample_count)]))

    def rows_at(self, sample: int) -> Ints:
        return np.flatnonzero(self.times.view(np.uint8)[:, sample // 8] & 1 << sample % 8)

    @property
    def centre(self) -> int:
        """The node with the most edges."""
        return max(self.shape.nodes, key=lambda node: len(self.shape.edges_at(node)))

    def pattern_support(self, centres: int) -> float:
        """Of all pairs of samples, for each of so many nodes, the share at which it centres a match."""
        owners = self.codes[Term(self.centre)]
        order = ordering(owners)
        counts = sizes_of(np.bitwise_or.reduceat(self.times[order], run_starts(owners[order])))
        return int(counts @ (counts + 1)) / (
            max(centres, len(counts)) * self.sample_count * (self.sample_count + 1)
        )


def _coded(words: Ints) -> tuple[Ints, Ints]:
    present = words != NULL
    codes = np.zeros(len(words), np.int32)
    codes[present] = numbered(words[present]) + 1
    known = np.full(int(codes.max(initial=0)) + 1, NULL)
    known[codes] = words
    return known, codes


def timelines(history: SampledHistory, settings: Settings, budget: Budget) -> list[Timeline]:
    """Smaller patterns first. Between samples only the changes are matched."""
    terms, graph = _frequent_shapes(history, settings, budget), Graph()
    host = Host(graph, {})
    matchers = {
        shape: ChangeMatcher(search_for(shape, read, False), graph, host, {}, None, Rows(width=len(read)))
        for shape, read in terms.items()
    }
    found: dict[Shape, list[Ints]] = defaultdict(list)
    room = settings.memory // 4
    for step in in_steps(history.batches):
        if budget.is_spent(_SHARE_OF_TIME[1]):
            return []
        graph.apply(step)
        for shape, rows in zip([*matchers], budget.map(_changed_rows, matchers.values()), strict=True):
            found[shape].append(rows)
            room -= rows.nbytes
        while room < 0:
            sizes = {shape: sum(rows.nbytes for rows in found[shape]) for shape in matchers}
            largest = max(sizes, key=sizes.__getitem__)
            budget.skip(RuleBuilder(largest).pattern_text)
            room += sizes[largest]
            del matchers[largest], found[largest]
        graph.commit()
    return budget.map(
        lambda shape: Timeline(graph, shape, terms[shape], np.concatenate(found.pop(shape)), history),
        matchers,
    )


def _changed_rows(matcher: ChangeMatcher) -> Ints:
    rows, parts, reached = matcher.rows, [], None
    matcher.rewind()
    while reached != END_OF_TIME:
        reached = matcher.match()
        parts.append(rows.words.array().reshape(-1, HEAD + rows.width).copy())
        rows.words.clear()
    return np.concatenate(parts)


def _frequent_shapes(
    history: SampledHistory, settings: Settings, budget: Budget
) -> Mapping[Shape, list[Term]]:
    """From histograms summed over evenly spread samples."""
    surveyed = history.samples[:: -max(1, -(-len(history.samples) // _SURVEYED_SAMPLES))][::-1].tolist()
    graph, counts, unlisted = Graph(), Counter[Shape](), set()
    keys: dict[tuple[bool, str], Counter[str]] = defaultdict(Counter)
    for due in history.cut_at(surveyed):
        if counts and budget.is_spent(_SHARE_OF_TIME[0]):
            break
        for step in in_steps(due):
            graph.apply(step)
            graph.commit()
        tables = GraphTables(graph, 1)
        growth = Growth(tables, replace(settings, support=1), budget, _DEFAULT_EDGES)
        for matches in (matches for level in growth.levels() for matches in level if matches.count):
            counts[matches.shape] += matches.count
            if not growth.can_list(matches):
                unlisted.add(matches.shape)
        for is_edge, labels in ((False, tables.nodes), (True, tables.edges)):
            for label in labels:
                keys[is_edge, label].update(tables.key_counts(is_edge, label))

    def keys_of(is_edge: bool, label: str) -> list[str]:
        known = keys[is_edge, label]
        return sorted(known, key=lambda key: (-known[key], key))[: settings.max_properties]

    def terms_of(shape: Shape, labels: Sequence[set[str]]) -> list[Term]:
        """A wildcard has the properties that several of its labels have."""
        terms = [*map(Term, shape.elements)]
        for element, own in enumerate([*labels, *({link.label} for link in shape.links)]):
            shared = Counter(key for label in own for key in keys_of(shape.is_edge(element), label))
            terms += [Term(element, key) for key, count in shared.items() if count >= min(2, len(own))]
        return sorted(terms)

    least = settings.support * len(surveyed) / len(history.samples)
    frequent = {
        shape: [{label} for label in shape.labels]
        for shape, count in counts.items()
        if count >= least and shape not in unlisted
    }
    frequent |= wildcard_shapes(frequent) if settings.wildcards else {}
    return {
        shape: terms_of(shape, frequent[shape]) for shape in sorted(frequent, key=lambda s: (level_of(s), s))
    }


def level_of(shape: Shape) -> tuple[int, int]:
    """A rule on a shape can make redundant only those on shapes of a higher level."""
    return len(shape.links), sum(label != ANY for label in shape.labels)
