"""Patterns that never or hardly ever occur, although all their parts are frequent."""

from collections.abc import Mapping

from mining.columns import size_of
from mining.model import MinedRule, Score, Settings
from mining.output.ranking import ScoredRule
from mining.output.rule_builder import RuleBuilder
from mining.patterns.matches import MatchSet
from mining.patterns.shapes import Shape, reductions
from mining.significance import CONVINCING, evidence_of_absence
from monitor.language.model import Constant

_WEIGHT = 0.55


def forbidden_score(
    matches: MatchSet, frequent: Mapping[Shape, MatchSet], settings: Settings
) -> Score | None:
    """Its support is the least among the patterns with one edge less, and each match counts against that."""
    if not matches.shape.links:
        return None
    support = min(frequent[way.parent].support for way in reductions(matches.shape))
    return (
        Score(support, support, matches.count) if matches.count <= settings.allowed_misses(support) else None
    )


def forbidden_rule(
    shape: Shape, score: Score, frequent: Mapping[Shape, MatchSet], settings: Settings
) -> ScoredRule | None:
    evidence = evidence_of_absence(_expected(shape, frequent), score.broken)
    if evidence < CONVINCING and not settings.keep_all:
        return None
    builder = RuleBuilder(shape)
    sentence = f"it never happens that {builder.situation()}"
    rule = builder.rule(builder.name([], "never", ()), sentence, [], [Constant(False)])
    return ScoredRule(MinedRule(rule, score), evidence, len(shape.links), "forbidden", _WEIGHT)


def _expected(shape: Shape, frequent: Mapping[Shape, MatchSet]) -> float:
    """How many matches chance would give. 0 for a pattern whose absence is of no interest."""
    source, target, label = shape.links[0]
    if len(shape.links) == 1 and source != target:
        return 0.0
    ways = list(reductions(shape))
    if len(shape.links) == 1 or set(shape.links) == {(source, target, label), (target, source, label)}:
        # Loops and mutual edges are rare by chance too, yet worth a rule where there are many edges.
        kind = shape.labels[source], label, shape.labels[target]
        is_plain = source == target if len(shape.links) == 1 else source != target
        return frequent[ways[0].parent].tables.edge_kinds[kind] / 4 if is_plain else 0.0
    if len(ways) != 2 or len(shape.labels) != 3 or len(shape.links) != 2:
        return 0.0
    centre = next(node for node in shape.nodes if len(shape.edges_at(node)) == 2)
    arms = {(way.parent, way.placement.index(centre)) for way in ways}
    if len(arms) == 1:
        return 0.0  # A key constraint already says this.
    one, other = (size_of(frequent[parent].images[node]) for parent, node in arms)
    return one * other / frequent[Shape((shape.labels[centre],), (), shape.directed)].count
