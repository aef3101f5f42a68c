"""How many edges of a kind a node has."""

import math

import numpy as np

from mining.model import Settings
from mining.output.rule_builder import indefinite
from mining.proposal import Proposal
from mining.significance import CONVINCING, evidence
from mining.structure.relation import Relation

_MOST_FIXED = 4


def degree_rule(relation: Relation, settings: Settings) -> Proposal | None:
    """Against edges that fall on the nodes at random, and so give them Poisson's degrees."""
    degrees = relation.degrees
    size, mean, allowed = len(degrees), float(degrees.mean()), settings.allowed_misses(len(degrees))
    usual = int(np.bincount(degrees).argmax())
    linked, several = int(np.count_nonzero(degrees)), int(np.count_nonzero(degrees > 1))
    misses = size - int(np.count_nonzero(degrees == usual))
    if 0 < usual <= _MOST_FIXED and misses <= allowed:
        chance = math.exp(-mean) * mean**usual / math.factorial(usual)
        if evidence(size, misses, chance) >= CONVINCING:
            if usual == 1 and relation.near is relation.far and linked < size:  # A hierarchy has roots.
                return _rule(relation, "at most one", "<= 1", 0.75)
            return _rule(relation, "exactly one" if usual == 1 else f"exactly {usual}", f"= {usual}", 0.82)
    chance = mean * math.exp(-mean) / -math.expm1(-mean)
    if several <= settings.allowed_misses(linked) // 2 and evidence(linked, several, chance) >= CONVINCING:
        return _rule(relation, "at most one", "<= 1", 0.8)
    # Chance gives every node an edge where there are many for each.
    if size - linked <= allowed // 5 and evidence(size, size - linked, -math.expm1(-mean)) >= CONVINCING:
        return _rule(relation, "at least one", ">= 1", 0.65)
    return None


def _rule(relation: Relation, amount: str, test: str, interest: float) -> Proposal:
    near, edge, far = relation.near.subject, relation.edge.subject, relation.far.subject
    way = "to" if relation.is_outgoing else "from"
    edges = edge.noun + ("" if amount.endswith("one") else "s")
    return Proposal(
        (*relation.labels, way),
        "degree",
        f"{indefinite(near.noun)} has {amount} {edges} {way} {indefinite(far.noun)}",
        near.pattern,
        f"COUNT {{ ({near.variable}){relation.step()} }} {test}",
        interest=interest,
    )
