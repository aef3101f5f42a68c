"""For each edge label, the labels that its two ends must have."""

from collections import defaultdict

import numpy as np

from mining.columns import Flags, Ints, count_distinct
from mining.ggd.model import FoundGgd
from mining.model import MinedRule, Score, Settings
from mining.output.ranking import ScoredRule
from mining.output.rule_builder import indefinite, listed, rule_name
from mining.patterns.shapes import ANY
from mining.patterns.tables import GraphTables
from monitor.language.model import EdgePattern, Expression, NodePattern, Operation, Pattern, Rule, Subpattern

_LEAST_SHARE = 0.01  # Of a label's edges. Fewer are taken for errors, as far as the confidence allows.
_WEIGHT, _WEIGHT_IF_BROKEN = 0.35, 0.9  # Where nothing breaks it, it mostly restates how the edges are made.


def ends_ggd(tables: GraphTables, label: str, settings: Settings) -> FoundGgd | None:
    edges = tables.edges[label]
    edges = edges[tables.sources[edges] != tables.targets[edges]]
    if ANY in tables.nodes or len(edges) < settings.support:
        return None
    sources, targets = tables.sources[edges], tables.targets[edges]
    kinds, unexplained = _usual_ends(tables, label, sources, targets, settings)
    if not kinds or unexplained > settings.allowed_misses(len(edges)):
        return None
    pattern = Pattern((NodePattern("a"), NodePattern("b")), (EdgePattern("e", "a", "b", labels=(label,)),))
    groups = _grouped(kinds)
    options = [Operation("AND", (_has_label("a", near), _has_label("b", far))) for near, far in groups]
    ways = (
        f"from {indefinite(listed(near, 'or'))} to {indefinite(listed(far, 'or'))}" for near, far in groups
    )
    rule = Rule(
        rule_name([label], "ends", label),
        pattern,
        ("a", "e", "b"),
        options[0] if len(options) == 1 else Operation("OR", tuple(options)),
        description=f"Every {label} edge leads {', or '.join(ways)}",
    )
    mined = MinedRule(rule, Score(len(edges), len(edges), unexplained))
    forbids_nothing = len(kinds) == len(tables.nodes) ** 2
    return FoundGgd(
        ScoredRule(
            mined,
            0 if forbids_nothing else len(edges),
            1,
            label,
            _WEIGHT_IF_BROKEN if unexplained else _WEIGHT,
        ),
        lambda: (edges[:0], edges[:0]),  # Any edge has ends, so such rules would cover any graph.
        frozenset(end for kind in kinds for end in kind),
        frozenset((source, label, target) for source, target in kinds),
    )


def _usual_ends(
    tables: GraphTables, label: str, sources: Ints, targets: Ints, settings: Settings
) -> tuple[list[tuple[str, str]], int]:
    """Greedily, since a node may have several labels. Also returns how many edges have other ends."""
    left: Flags = np.ones(len(sources), np.bool_)
    kinds = [(-count, kind[0], kind[2]) for kind, count in tables.edge_kinds.items() if kind[1] == label]
    chosen = []
    for _, source, target in sorted(kinds):
        fits = left & tables.nodes[source][sources] & tables.nodes[target][targets]
        gain = np.count_nonzero(fits)
        is_habit = 2 * count_distinct(sources[fits]) >= np.count_nonzero(tables.nodes[source])
        is_usual = gain >= settings.support and (is_habit or gain >= _LEAST_SHARE * len(sources))
        if gain and (is_usual or np.count_nonzero(left) > settings.allowed_misses(len(sources))):
            chosen.append((source, target))
            left &= ~fits
    return chosen, int(np.count_nonzero(left))


def _grouped(kinds: list[tuple[str, str]]) -> list[tuple[tuple[str, ...], tuple[str, ...]]]:
    """Sources with the same targets together."""
    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for source in sorted({source for source, _ in kinds}):
        groups[tuple(sorted(target for other, target in kinds if other == source))].append(source)
    return [(tuple(sources), targets) for targets, sources in groups.items()]


def _has_label(name: str, labels: tuple[str, ...]) -> Expression:
    return Subpattern("EXISTS", Pattern((NodePattern(name, (labels,)),)))
