"""What a miner is asked, and what it answers."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from mining.guarantees import NO_GUARANTEES, Guarantees
from monitor.language.model import Rule

Kind = Literal["gfd", "tgfd", "ggd"]
Scope = Kind | Literal["all"]

MOST_RULES = 40  # In the short list.
CONFIDENCE = 0.95
ROUNDING = 1e-9  # So that 19 of 20 reaches a confidence of 0.95.


@dataclass(frozen=True)
class Settings:
    """With neither `max_nodes` nor `max_edges`, each miner chooses."""

    max_nodes: int | None = None
    max_edges: int | None = None
    support: int = 5
    confidence: float = CONFIDENCE
    keep_all: bool = False  # Every minimal rule, and not the short list.
    induced: bool = False
    undirected: bool = False
    step: int | None = None  # Milliseconds between the samples of a history.
    temporal_support: float = 0.0
    max_premises: int | None = field(default=None, kw_only=True)  # Literals, keys or constraints on a side.
    max_properties: int | None = field(default=None, kw_only=True)  # Of TGFDs: each label's commonest.
    pattern_support: float = field(default=0.0, kw_only=True)  # Of TGFDs.
    minimal_intervals: bool = field(default=False, kw_only=True)  # Of TGFDs: beside the longest.
    wildcards: bool = field(default=False, kw_only=True)  # Of TGFDs: nodes of any label too.
    seconds: float = 300.0
    memory: int = 2**31  # Bytes, beyond the graph's own.
    workers: int | None = None
    cover: bool = True  # Leave out of the short list what the rest of it implies.
    is_strict: bool = False  # Whether no rule may be below `confidence`, whatever else speaks for it.
    guarantees: Guarantees = NO_GUARANTEES

    @property
    def admits_weak(self) -> bool:
        return not self.is_strict and self.confidence <= CONFIDENCE

    def allowed_misses(self, scope: int) -> int:
        """How many of so many cases may break a rule."""
        return int((1 - self.confidence) * scope + ROUNDING)

    @property
    def tolerance(self) -> float:
        return 1 - self.confidence


@dataclass(frozen=True)
class Score:
    support: int
    scope: int  # The cases that the rule speaks of.
    broken: int  # Those of them that break it.

    @property
    def confidence(self) -> float:
        return max(0.0, 1 - self.broken / self.scope) if self.scope else float(not self.broken)


@dataclass(frozen=True)
class MinedRule:
    rule: Rule
    score: Score
    temporal_support: float | None = None
    example: str = ""  # Of what breaks it.
    pattern_support: float | None = None

    @property
    def support(self) -> int:
        return self.score.support

    @property
    def confidence(self) -> float:
        return self.score.confidence


class Entry(NamedTuple):
    """A rule that competes for a place on the short list."""

    mined: MinedRule
    interest: float  # From 0 to 1: how likely a user is to want a rule of its sort.
    topic: str


@dataclass(frozen=True)
class Schema:
    labels: tuple[str, ...]
    edges: tuple[tuple[str, str, str], ...]  # The labels of the source, the edge and the target.


@dataclass(frozen=True)
class Covering:
    """What `rules cover` made of a short list."""

    has_solver: bool = True
    dropped: int = 0
    undecided: int = 0


@dataclass(frozen=True)
class Discovery:
    rules: list[MinedRule]  # Best first.
    gaps: tuple[str, ...] = ()  # Sentences on what the budget left unsearched.
    step: int | None = None  # Of TGFDs: the one that was used.
    coverage: float | None = None  # Of GGDs: the share of nodes and edges that their `MATCH` reaches.
    schema: Schema | None = None  # Of GGDs.
    covering: Covering | None = None
    is_by_label: bool = False  # Whether each label's rules stand together, and only there the best first.
