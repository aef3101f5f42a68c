"""A rule's logical state, cut into one partition for each bucket, and put together from any of them."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from monitor.engine.checkpoint import OPEN, RuleState
from monitor.language.annotations import judged_part
from monitor.language.model import Rule
from monitor.language.printer import expression_text, rule_text
from monitor.operators.changelog import Changelog
from monitor.sharding.buckets import key_buckets, positions_by
from monitor.sharding.keys import Whole
from monitor.sharding.layout import SplitRule
from snapshots.events.batch import Int64s
from snapshots.graph.graph import Graph


def digest_of(rule: Rule) -> bytes:
    """The same for rules that can go on from each other's state."""
    text = rule_text(judged_part(rule))
    return hashlib.blake2b(text.encode(), digest_size=16).digest()


def filed_by(rule: SplitRule) -> list[str]:
    """What decides the bucket of a partition."""
    return [] if isinstance(rule.key, Whole) else list(map(expression_text, rule.key.terms))


def partition(state: RuleState, rule: SplitRule, graph: Graph) -> dict[int, RuleState]:
    """Only the graph's symbols are read. Totals, and violations whose key can change, are the collector's."""
    partitions: dict[int, RuleState] = defaultdict(lambda: RuleState(0, 0, None, {}))
    for name, section in state.sections.items():
        if len(section.changes) and not (name == OPEN and rule.can_move):
            for bucket, positions in positions_by(_buckets(section.changed_rows, rule, graph)).items():
                partitions[bucket].sections[name] = section.take(positions)
    return partitions


def merge(partitions: Iterable[RuleState]) -> RuleState:
    sections: dict[str, list[Changelog]] = defaultdict(list)
    for each in partitions:
        for name, section in each.sections.items():
            sections[name].append(section)
    return RuleState(0, 0, None, {name: Changelog.concat(parts) for name, parts in sections.items()})


def _buckets(rows: Int64s, rule: SplitRule, graph: Graph) -> Int64s:
    if isinstance(rule.key, Whole):
        return np.full(len(rows), rule.home)
    keys = rows[:, [rule.plan.shown.index(term) for term in rule.key.terms]]
    held, cells = np.unique(keys.ravel(), return_inverse=True)
    whole = [
        int(each) if type(each) is float and each.is_integer() else each for each in graph.codec.values(held)
    ]
    return key_buckets(graph.data.symbols, graph.codec.words_of(whole)[cells].reshape(keys.shape))
