"""The source patterns whose matches are searched for constraints.

Two unconnected nodes, or a path through a hub, have too many matches to list. Their matches start from a
similarity join instead: the pairs of nodes that are alike in a way in which some joined nodes are.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from mining.budget import Budget
from mining.columns import Ints, ranges
from mining.ggd.constraints import Constraint, Constraints
from mining.ggd.sides import Form, Side, ends_of, is_mirror_image
from mining.ggd.similarity import similar_nodes
from mining.model import Settings
from mining.output.rule_builder import RuleBuilder
from mining.patterns.match_table import MatchTable
from mining.patterns.matches import MatchSet
from mining.patterns.shapes import Shape
from mining.patterns.tables import GraphTables

_PAIRS_FOR_AN_EDGE = (
    100  # A likeness that more pairs have, for each joined pair that has it, says too little.
)
_MOST_EDITS = 5  # Beyond this, an index of segments filters out next to nothing.


class Source(NamedTuple):
    form: Form
    table: MatchTable  # Its matches, which meet its constraints.


def sources(
    plain: Sequence[Side],
    unlisted: Sequence[MatchSet],
    constraints: Constraints,
    settings: Settings,
    budget: Budget,
) -> Iterator[Source]:
    """Simplest first. `plain` are the sides without constraints that have the same anchors."""
    if not plain:
        return
    tables, labels = plain[0].matches.tables, tuple(map(plain[0].form.shape.label, plain[0].form.anchors))
    if labels != tuple(sorted(labels)):
        return  # The list with its anchors the other way round has the same rules.
    seeds = list(_seeds(plain, constraints, settings, budget)) if len(labels) == 2 else []
    for seed, pairs in seeds:
        yield Source(Form(Shape(labels), (0, 1), (seed,)), MatchTable(tables, Shape(labels), pairs))
    for side in plain:
        shape = side.form.shape
        if (len(labels) == 1 and shape.elements[1:]) or budget.is_spent():
            break
        if len(set(labels)) == len(labels) or not is_mirror_image(side.form):
            yield Source(side.form, MatchTable(tables, shape, side.matches.listed()))
    for shape in (matches.shape for matches in unlisted if len(matches.shape.links) == 2):
        for anchors in permutations(ends_of(shape), 2):
            if tuple(map(shape.label, anchors)) == labels:
                for seed, pairs in seeds:
                    if budget.is_spent():
                        return
                    slots = _paths_between(tables, shape, anchors, pairs, budget)
                    yield Source(
                        Form(shape, anchors, (seed.moved(anchors),)), MatchTable(tables, shape, slots)
                    )
                break


def _seeds(
    plain: Sequence[Side], constraints: Constraints, settings: Settings, budget: Budget
) -> Iterator[tuple[Constraint, Ints]]:
    """Each likeness of nodes 0 and 1, the widest first, with all the pairs that have it."""
    joined: dict[Constraint, int] = {}
    for side in (side for side in plain if len(side.form.shape.links) == 1):
        shape, anchors, _ = side.form
        table = MatchTable(side.matches.tables, shape, side.matches.listed())
        labels = tuple(map(shape.label, anchors))
        for constraint, meets, _ in constraints.between(table):
            left, right, _ = constraint.literal
            is_joinable = not constraint.threshold or (
                constraint.is_text and constraint.threshold <= _MOST_EDITS
            )
            if (
                is_joinable
                and constraint.elements == {0, 1}
                and (len(set(labels)) > 1 or left.key == right.key)
            ):
                seed = constraint.moved(anchors)
                joined[seed] = max(joined.get(seed, 0), int(np.count_nonzero(meets)))
    for seed in sorted(joined, key=lambda seed: (-seed.threshold, seed)):
        if budget.is_spent() or settings.max_premises == 0:
            return
        one, other = ((labels[term.element], term.key) for term in seed.literal.terms)
        most = min(_PAIRS_FOR_AN_EDGE * joined[seed], budget.most_matches // 8)
        if (pairs := similar_nodes(table.tables, one, other, int(seed.threshold), most)) is not None:
            yield seed, pairs


def _paths_between(
    tables: GraphTables, shape: Shape, anchors: tuple[int, ...], pairs: Ints, budget: Budget
) -> Ints:
    """The matches of a path of two edges whose ends are one of the pairs."""
    [middle] = {*shape.nodes} - {*anchors}
    edges = [shape.edges_at(anchor)[0] for anchor in anchors]
    first, second = (tables.adjacency(shape, *each) for each in zip(edges, anchors, strict=True))
    starts, lengths = first.at(pairs[0])
    if lengths.sum() > budget.most_matches:
        budget.skip(RuleBuilder(shape).pattern_text)
        lengths = np.zeros_like(lengths)
    places, pairs = ranges(starts, lengths), np.repeat(pairs, lengths, axis=1)
    starts, lengths = second.between(pairs[1], first.far[places])
    places, pairs = np.repeat(places, lengths), np.repeat(pairs, lengths, axis=1)
    slots = {
        anchors[0]: pairs[0],
        anchors[1]: pairs[1],
        middle: first.far[places],
        edges[0]: first.edges[places],
        edges[1]: second.edges[ranges(starts, lengths)],
    }
    return np.stack([slots[element] for element in shape.elements])
