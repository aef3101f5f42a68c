"""A GGD that was found, with what it covers and what it says of the schema."""

from collections.abc import Callable
from typing import NamedTuple

from mining.columns import Ints
from mining.output.ranking import ScoredRule
from mining.patterns.tables import EdgeKind


class FoundGgd(NamedTuple):
    candidate: ScoredRule
    covered: Callable[[], tuple[Ints, Ints]]  # The nodes and the edges in the matches of its source.
    labels: frozenset[str]
    kinds: frozenset[EdgeKind]
