"""Puts rules in the order in which their user would want to read them."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

from mining.model import MOST_RULES, MinedRule, Settings

_COST_OF_A_PART = 0.2  # Each edge and premise makes a rule harder to judge, and likelier to be an accident.
_COST_OF_MISSES = 8  # A rule that 5% of the data break is more often wrong than one that 0.5% do.
_REPETITION = 0.7  # What is left of a rule's merit for each better one of its family.


@dataclass(frozen=True)
class ScoredRule:
    mined: MinedRule
    evidence: float
    parts: int
    family: Hashable  # Rules of one family look alike to their reader.
    weight: float = 1.0

    @property
    def merit(self) -> float:
        misses = 1 - self.mined.confidence
        cost = (1 + _COST_OF_A_PART * self.parts) * (1 + _COST_OF_MISSES * misses)
        return self.weight * math.log(2 + self.evidence) / cost


def ranked(candidates: Iterable[ScoredRule], settings: Settings) -> list[MinedRule]:
    return [candidate.mined for candidate in by_merit(candidates)][
        : None if settings.keep_all else MOST_RULES
    ]


def by_merit(candidates: Iterable[ScoredRule]) -> list[ScoredRule]:
    seen, discounted = Counter[Hashable](), []
    for candidate in sorted(candidates, key=lambda found: (-round(found.merit, 9), found.mined.rule.name)):
        discounted.append((round(candidate.merit * _REPETITION ** seen[candidate.family], 9), candidate))
        seen[candidate.family] += 1
    return [candidate for _, candidate in sorted(discounted, key=lambda pair: -pair[0])]
