"""Joins texts by edit distance, with the engine's Pass-Join index."""

from collections.abc import Sequence

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from mining.columns import Ints, ordering, ranges
from mining.patterns.tables import GraphTables
from monitor.engine.check import check
from monitor.rules import parse_rules
from snapshots.events.batch import EventBatch
from snapshots.events.event import Event, Op

_FEW_COMPARISONS = 2**22  # Up to so many, comparing all is quicker than building an index.
_SAMPLED = 128

NodeProperty = tuple[str, str]  # A label and a key.


def similar_texts(one: Sequence[str], other: Sequence[str], edits: int, most: int) -> Ints | None:
    """Two rows: the positions of each pair within so many edits. None if there are over `most`."""
    if len(one) * len(other) <= _FEW_COMPARISONS:
        pairs = _compared(one, other, edits)
        return pairs if pairs.shape[1] <= most else None
    stride = -(-len(one) // _SAMPLED)
    if _compared(one[::stride], other, edits).shape[1] * stride > 2 * most:
        return None
    rules = parse_rules(
        f"RULE alike MATCH (a:L), (b:R) WHERE edit_distance(a.text, b.text) <= {edits} REQUIRE false;"
    )
    nodes = (
        Event(0, Op.PUT_NODE, f"{label}{n}", (label,), props={"text": text})
        for label, texts in (("L", one), ("R", other))
        for n, text in enumerate(texts)
    )
    found = check(rules, [EventBatch.of(nodes)])
    if found.suspensions or len(found.violations) > most:
        return None
    return np.array([[int(each.match[name][1:]) for each in found.violations] for name in "ab"], np.int64)


def similar_nodes(
    tables: GraphTables, one: NodeProperty, other: NodeProperty, edits: int, most: int
) -> Ints | None:
    """Two rows: the slots of each pair of different nodes whose values are so near, or equal for 0 edits."""
    domains = [tables.domain(False, *side) for side in (one, other)]
    if edits:
        left, right = map(tables.graph.codec.values, domains)
        values = similar_texts(left, right, edits, most + len(left) * (one == other))
    else:
        values = np.stack(np.intersect1d(domains[0], domains[1], assume_unique=True, return_indices=True)[1:])
    if values is None:
        return None
    (lefts, left_starts, left_counts), (rights, right_starts, right_counts) = (
        _owners(tables, side, domain[positions])
        for side, domain, positions in zip((one, other), domains, values, strict=True)
    )
    if int(left_counts @ right_counts) > most + len(lefts) * (one == other):
        return None
    partners = np.repeat(right_counts, left_counts)
    first = np.repeat(lefts[ranges(left_starts, left_counts)], partners)
    second = rights[ranges(np.repeat(right_starts, left_counts), partners)]
    return np.stack([first, second])[:, first != second]


def _compared(one: Sequence[str], other: Sequence[str], edits: int) -> Ints:
    found = process.cdist(one, other, scorer=Levenshtein.distance, score_cutoff=edits, dtype=np.int16)
    return np.stack(np.nonzero(found <= edits))


def _owners(tables: GraphTables, side: NodeProperty, wanted: Ints) -> tuple[Ints, Ints, Ints]:
    """The label's nodes in order of value, and for each wanted word where its nodes start, and how many."""
    column, slots = tables.column(False, side[1]), tables.slots(False, side[0])
    found = column.words[column.codes[slots]]
    order = ordering(found)
    starts = np.searchsorted(found[order], wanted)
    return slots[order], starts, np.searchsorted(found[order], wanted, "right") - starts
