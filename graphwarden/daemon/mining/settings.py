"""What the daemon's miner can be told."""

from dataclasses import dataclass

from mining.guarantees import NO_GUARANTEES, Guarantees
from mining.model import Kind, Settings

_ON_DEMAND = Settings()
_SPARE_S = 600  # For reading the store and compiling, which no time limit counts.


@dataclass(frozen=True, kw_only=True)
class MiningSettings:
    every_ms: int
    kinds: tuple[Kind, ...] = ("gfd", "ggd")
    max_candidates: int = 20
    support: int = _ON_DEMAND.support
    confidence: float = _ON_DEMAND.confidence
    retire_below: float | None = None
    time_limit_ms: int = int(1000 * _ON_DEMAND.seconds)  # For each kind.
    memory_limit: int = _ON_DEMAND.memory
    guarantees: Guarantees = NO_GUARANTEES  # Those of the mapping, as a run begins.

    @property
    def least_confidence(self) -> float:
        """By default it allows twice the misses of `confidence`, so that a borderline rule does not flap."""
        return max(0.0, 2 * self.confidence - 1) if self.retire_below is None else self.retire_below

    @property
    def admits_weak(self) -> bool:
        """Whether a rule may be below `confidence`, where other evidence speaks for it."""
        return self.confidence == _ON_DEMAND.confidence and self.retire_below is None

    @property
    def patience_s(self) -> float:
        """A run that takes longer has hung."""
        return _SPARE_S + 3 * len(self.kinds) * self.time_limit_ms / 1000

    def for_miners(self) -> Settings:
        return Settings(
            support=self.support,
            confidence=self.confidence,
            seconds=self.time_limit_ms / 1000,
            memory=self.memory_limit,
            workers=1,
            is_strict=not self.admits_weak,
            guarantees=self.guarantees,
        )
