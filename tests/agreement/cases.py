"""A case is some rules and a log. All of it follows from a family and a seed."""

import json
import os
from dataclasses import dataclass
from functools import cached_property, lru_cache
from random import Random

from tests.agreement.families import FAMILIES
from tests.agreement.logs import LogWriter, Size
from tests.reference.checker import Reference, RuleHistory
from tests.reference.grammar import parse_rules
from tests.reference.history import graphs_of

DEFAULT_SEED_COUNT = 20
RULES_PER_CASE = 6
SIZES = [Size(4, 9, 60), Size(6, 14, 70), Size(7, 18, 70), Size(8, 16, 70), Size(16, 24, 140)]


@dataclass(frozen=True, eq=False)
class Case:
    rules: list[str]
    events: list[dict]

    @cached_property
    def reference(self):
        return Reference(parse_rules("\n".join(self.rules)), self.events)

    @property
    def lines(self):
        return [json.dumps(event, ensure_ascii=False) for event in self.events]

    def __str__(self):
        return "\n".join([*self.rules, "", *self.lines])


def seeds():
    """GRAPHWARDEN_SEEDS is a count, such as 500, or a range, such as 417:418."""
    return range(*map(int, os.environ.get("GRAPHWARDEN_SEEDS", str(DEFAULT_SEED_COUNT)).split(":")))


@lru_cache(maxsize=DEFAULT_SEED_COUNT * len(FAMILIES))
def generate(family, seed):
    rng, size = Random(f"{family} {seed}"), SIZES[seed % len(SIZES)]
    events = LogWriter(rng, size).write()
    graphs = graphs_of(events)

    def draw(number):
        # A rule that is never broken tests little, so it gets a second draw. Some should remain.
        for _ in range(2):
            text = f"RULE rule{number} {FAMILIES[family](rng, size)}"
            if any(RuleHistory(*parse_rules(text), graphs).changes(events[-1]["ts"])):
                break
        return text

    return Case([draw(number) for number in range(RULES_PER_CASE)], events)
