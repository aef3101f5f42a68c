"""What the parts of one random rule share, so that aggregates, walks and time can hold one another."""

from dataclasses import dataclass, field, replace
from itertools import count
from random import Random

from tests.agreement import aggregates, clocks, walks
from tests.agreement.patterns import EDGE_FILTERS, NODE_FILTERS, edge_text


@dataclass
class Draw:
    rng: Random
    walk_share: float  # Of the subpatterns, those with a repetition.
    time_share: float  # Of the subpatterns, those that read the clock or the past.
    has_history: bool  # Without previous and OVER, a rule can join a running engine.
    may_scan: bool  # Whether the graph is small enough to be searched whole for each match.
    has_clock: bool = True
    numbers: count = field(default_factory=count)

    def name(self, prefix):
        return f"{prefix}{next(self.numbers)}"

    def node(self, name=""):
        return f"({name}{self.rng.choice(NODE_FILTERS[:11] + NODE_FILTERS)[0]})"

    def link(self, name=""):
        return edge_text(name + self.rng.choice(EDGE_FILTERS)[0], self.rng.choice(["->", "<-", "-"]))

    def inner_walk(self, outer):
        return walks.inner_walk(self, outer)

    def test_in_a_step(self, scope):
        return aggregates.subpattern_test(replace(self, walk_share=0, may_scan=False), scope)

    def past_value(self, scope):
        return clocks.past_value(self, scope)

    def time_test(self, scope, may_aggregate=False):
        if scope.elements and (not self.has_clock or self.rng.random() < (0.6 if self.has_history else 0.15)):
            return clocks.past_test(self, scope)
        return clocks.clock_test(self, scope, may_aggregate)
