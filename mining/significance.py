"""Tests of significance: among thousands of candidate rules, some hold by chance alone."""

import math

CONVINCING = 14.0  # By Chernoff's bound, chance gives this much evidence less than once in a million tries.

_LEAST_GAIN = 4  # A rule must cut the misses of a guess without it by this factor.


def evidence(trials: int, misses: float, chance: float) -> float:
    """The log-likelihood ratio of the rule against a guess that is right with probability `chance`."""
    chance = min(max(chance, 1e-3), 1 - 1e-9)
    if trials <= 0 or misses * _LEAST_GAIN > trials * (1 - chance):
        return 0.0
    hits = trials - misses
    against = misses * math.log(misses / trials / (1 - chance)) if misses else 0.0
    return hits * math.log(hits / trials / chance) + against


def evidence_of_absence(expected: float, seen: int) -> float:
    """The same for something that chance would bring about `expected` times."""
    if expected <= 0 or seen * _LEAST_GAIN > expected:
        return 0.0
    return expected - seen + (seen * math.log(seen / expected) if seen else 0.0)
