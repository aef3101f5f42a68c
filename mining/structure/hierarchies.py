"""Edges among the nodes of one label that never lead back."""

import math

import numpy as np

from mining.proposal import Proposal
from mining.structure.relation import Relation
from mining.values import names
from mining.values.profile import LEAST_VALUES
from monitor.language.literals import name_text

_MOSTLY = 0.9


def hierarchy_rule(relation: Relation) -> Proposal | None:
    """Few edges seldom form a cycle, nor do friendships that are stored from the lower id to the higher.

    So the edges must have a hierarchy's name, or give nearly every node one parent.
    """
    if relation.near is not relation.far or not relation.is_outgoing:
        return None
    subject, label = relation.near.subject, relation.edge.subject.label
    size = len(relation.near.slots)
    ways = relation.degrees, np.bincount(relation.far_rows, minlength=size)
    most_broken = None
    if not names.says(label, names.HIERARCHY):
        if size < LEAST_VALUES or not any(
            np.mean(one == 1) >= _MOSTLY and np.any((one == 0) & (other > 0))
            for one, other in (ways, ways[::-1])
        ):
            return None
        most_broken = int(math.sqrt(size) / 4)  # Parents drawn at random put about 1.25 √n nodes on cycles.
    return Proposal(
        (subject.label, label),
        "acyclic",
        f"no {subject.noun} is on a cycle of {label} edges",
        subject.pattern,
        f"NOT EXISTS {{ ({subject.variable})-[:{name_text(label)}*]->({subject.variable}) }}",
        interest=0.9,
        most_broken=most_broken,
    )
