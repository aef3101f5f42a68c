"""A case is some rules and a log. All of it follows from a family and a seed."""

import json
from dataclasses import dataclass
from functools import cached_property, lru_cache
from random import Random

from tests.agreement.composed_logs import ComposedLogWriter
from tests.agreement.families import COMPOSED_FAMILIES, FAMILIES, MIXED_SHARE, RICH_FAMILIES, siblings
from tests.agreement.logs import LogWriter, Size
from tests.agreement.mixing import mixed
from tests.agreement.rich_logs import RichLogWriter
from tests.reference.checker import Reference, RuleHistory
from tests.reference.grammar import parse_rules
from tests.reference.history import graphs_of

KINDS = [*RICH_FAMILIES, "siblings"]
SEED_COUNT = 20  # For each family, in the test suite.
RULES_PER_CASE = 6
SIZES = [Size(4, 9, 60), Size(6, 14, 70), Size(7, 18, 70), Size(8, 16, 70), Size(16, 24, 140)]
# Enough for tables to grow and for one node to be a hub. Few times, since each is slow to judge.
LARGE = Size(70, 160, 600, times=(6,), hub_share=0.25)


@dataclass(frozen=True, eq=False)
class Case:
    """As text: a rule a line, an empty line, and an event a line."""

    rules: list[str]
    events: list[dict]

    @classmethod
    def parse(cls, text):
        rules, events = text.strip().split("\n\n")
        lines = [line for line in rules.split("\n") if not line.startswith("//")]
        return cls(lines, [json.loads(line) for line in events.split("\n")])

    @cached_property
    def reference(self):
        return Reference(parse_rules("\n".join(self.rules)), self.events)

    @property
    def lines(self):
        return [json.dumps(event, ensure_ascii=False) for event in self.events]

    def __str__(self):
        return "\n".join([*self.rules, "", *self.lines])


@lru_cache(maxsize=SEED_COUNT * len(KINDS))
def generate(family, seed, large=False, rich=False):
    """Unless it is `rich`, a case keeps to the constructs of `FAMILIES`."""
    rng, size = Random(f"{family} {seed}"), LARGE if large else SIZES[seed % len(SIZES)]
    if family in COMPOSED_FAMILIES:
        events = ComposedLogWriter(rng, size, is_for_walks=family == "path").write()
    else:
        events = (RichLogWriter if rich else LogWriter)(rng, size).write()
    graphs = graphs_of(events)
    if family == "siblings":
        make_rule = mixed(siblings(rng, size), MIXED_SHARE) if rich else siblings(rng, size)
    else:
        make_rule = (RICH_FAMILIES if rich else FAMILIES)[family]

    def draw(number):
        # A rule that is never broken tests little, so it gets a second draw. Some should remain.
        for _ in range(2):
            text = f"RULE rule{number} {make_rule(rng, size)}"
            if any(RuleHistory(*parse_rules(text), graphs).changes(events[-1]["ts"])):
                break
        return text

    # Rules of expressions are quick to judge, and have many functions to get through.
    count = RULES_PER_CASE * (3 if family == "expression" else 1) // (2 if large else 1)
    return Case([draw(number) for number in range(count)], events)
