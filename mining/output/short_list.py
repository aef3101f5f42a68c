"""Merges the rules of several miners into one list."""

from collections import Counter
from collections.abc import Hashable, Sequence

from mining.model import MOST_RULES, Entry, MinedRule
from mining.output.interest import claims_of, labels_of
from mining.values import names
from monitor.language.model import Operation, Property, conjuncts, walk_rule

_LEAST_INTEREST = 0.5
_REPETITION = 0.9  # What is left of a rule's interest for each better one of its label and topic.
_ACROSS_LABELS = 0.97  # And for each of its topic in another label.
_ENOUGH_CASES = 100
_COST_OF_MISSES, _MANY_MISSES = 8, 0.05
_OF_MANY_ERRORS = ("type", "majority", "null_words")
_OF_ONE_LABEL = 8  # Unless there are too few labels to fill the list.


def merged(learnt: Sequence[Entry], searched: Sequence[Entry]) -> list[Entry]:
    """Best first. A searched rule gives way to a learnt one that speaks of the same."""
    claimed = {claim for each in learnt for claim in claims_of(each.mined.rule)}
    entries = [*learnt, *(each for each in searched if claimed.isdisjoint(claims_of(each.mined.rule)))]
    entries = list({each.mined.rule.name: each for each in entries if each.interest}.values())
    if all(map(_is_true_of_noise, entries)):
        return []
    seen, discounted = Counter[Hashable](), []
    for entry in sorted(entries, key=lambda each: -_weighed(each)):
        family = label_of(entry.mined), entry.topic
        interest = _weighed(entry) * _REPETITION ** seen[family] * _ACROSS_LABELS ** seen[entry.topic]
        discounted.append(entry._replace(interest=interest))
        seen.update([family, entry.topic])
    return sorted(discounted, key=lambda each: -each.interest)


def by_label(entries: Sequence[Entry]) -> list[MinedRule]:
    """The best of all kinds, with each label's together. `entries` come best first."""
    wanted = [each.mined for each in entries if each.interest >= _LEAST_INTEREST]
    wanted = wanted or [each.mined for each in entries[: MOST_RULES // 4]]
    most = max(_OF_ONE_LABEL, MOST_RULES // max(len({*map(label_of, wanted)}), 1))
    chosen, seen = list[MinedRule](), Counter[str]()
    for mined in wanted:
        seen[label_of(mined)] += 1
        if seen[label_of(mined)] <= most and len(chosen) < MOST_RULES:
            chosen.append(mined)
    order = list(dict.fromkeys(map(label_of, chosen)))
    return sorted(chosen, key=lambda each: order.index(label_of(each)))


def label_of(mined: MinedRule) -> str:
    """That of the first node, or of the edge if the rule is about that alone."""
    return next(iter(labels_of(mined.rule).values()), "")


def _weighed(entry: Entry) -> float:
    """A rule on few elements matters less, and one that many break is more often untrue."""
    misses = 0 if entry.topic in _OF_MANY_ERRORS else min(1 - entry.mined.confidence, _MANY_MISSES)
    reach = 0.8 + 0.2 * min(1, entry.mined.score.scope / _ENOUGH_CASES)
    return entry.interest * reach / (1 + _COST_OF_MISSES * misses)


def _is_true_of_noise(entry: Entry) -> bool:
    """Any large table of random values has no gaps and no two rows alike, and random edges hardly a loop."""
    rule, score = entry.mined.rule, entry.mined.score
    if score.scope < 2 * _ENOUGH_CASES:
        return False
    if entry.topic == "never" and len({*labels_of(rule).values()}) == 2 and len(rule.pattern.nodes) <= 2:
        return True
    if score.broken:
        return False
    if all(
        isinstance(part, Operation) and part.operator == "IS NOT NULL" for part in conjuncts(rule.require)
    ):
        return True
    is_named = any(names.says(p.key, names.UNIQUE) for p in walk_rule(rule) if isinstance(p, Property))
    return entry.topic == "key" and not rule.pattern.edges and not is_named
