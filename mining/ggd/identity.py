"""The constraint `x = x'`: two edges of one kind at a node must have the same other end."""

import numpy as np

from mining.columns import count_distinct, distinct
from mining.ggd.model import FoundGgd
from mining.model import MinedRule, Score, Settings
from mining.output.ranking import ScoredRule
from mining.output.rule_builder import RuleBuilder, indefinite, variables_in
from mining.patterns.shapes import Link, Shape
from mining.patterns.tables import EdgeKind, GraphTables
from mining.significance import CONVINCING, evidence_of_absence
from monitor.language.model import Mode, Operation, Rule, Variable, unnamed

_WEIGHTS = {True: 0.9, False: 0.6}  # An edge that leads away is mostly a reference, and meant to be one.


def identity_ggd(tables: GraphTables, kind: EdgeKind, is_away: bool, settings: Settings) -> FoundGgd | None:
    """A case is a node with two of its neighbours, which may be the same one twice."""
    source, label, target = kind
    edges = tables.edges[label]
    edges = edges[tables.nodes[source][tables.sources[edges]] & tables.nodes[target][tables.targets[edges]]]
    way = 1 if is_away else -1
    near, far = (tables.sources[edges], tables.targets[edges])[::way]
    own, other = (source, target)[::way]
    pairs = distinct(near.astype(np.int64) * tables.node_slots + far)
    degrees = np.bincount(pairs // tables.node_slots)
    scope = int(degrees @ degrees)
    score = Score(min(count_distinct(near), count_distinct(far)), scope, scope - len(pairs))
    if score.support < settings.support or score.broken > settings.allowed_misses(scope):
        return None
    # Were the edges dealt out at random, so many pairs of them would meet at a node.
    expected = len(pairs) * (len(pairs) - 1) / 2 / np.count_nonzero(tables.nodes[own])
    strength = evidence_of_absence(float(expected), score.broken // 2)
    if strength < CONVINCING and not settings.keep_all:
        return None
    links = tuple(Link(0, end, label) if is_away else Link(end, 0, label) for end in (1, 2))
    shape = Shape((own, other, other), links)
    names = RuleBuilder(shape).names[:3]
    builder = RuleBuilder(shape, [*names, unnamed(0), unnamed(1)])
    subject, towards = indefinite(own or "node").replace("a", "A", 1), "to" if is_away else "from"
    rule = Rule(
        builder.name([], "single", ()),
        builder.pattern,
        variables_in(builder.pattern, names),
        Operation("=", (Variable(names[1]), Variable(names[2]))),
        mode=Mode.REPEATABLE,
        description=f"{subject} has {label} edges {towards} at most one {other or 'node'}",
    )
    return FoundGgd(
        ScoredRule(MinedRule(rule, score), strength, 0, ("single", own), _WEIGHTS[is_away]),
        lambda: (np.concatenate([near, far]), edges),
        frozenset((source, target)),
        frozenset([kind]),
    )
