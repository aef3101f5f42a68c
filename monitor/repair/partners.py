"""Who votes on two values that should be equal.

A vote is among neighbours only. Were it among all that a chain of matches connects, one wrong edge
or key could join two sound groups, and the larger would overwrite the smaller.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from monitor.explanation.votes import Ballot
from monitor.repair.draft import Draft
from monitor.repair.model import CannotFixError, Cell


def majority(ballot: Ballot) -> tuple[Any, str]:
    """The most common value, and its share in words."""
    leaders, votes = ballot.leaders()
    if len(leaders) != 1:
        raise CannotFixError(
            "no value has a majority" if leaders else "none of those that should agree has a value"
        )
    return leaders[0], f"{votes:,} of {ballot.total:,}"


class Partners:
    """The cells that one equality of a rule ties together, over all of the rule's matches."""

    def __init__(self, pairs: Iterable[tuple[Cell, Cell]], draft: Draft) -> None:
        self._draft = draft
        self._of: defaultdict[Cell, dict[Cell, None]] = defaultdict(dict)
        self._ballots: dict[Cell, Ballot] = {}
        for one, other in pairs:
            self._of[one][other] = self._of[other][one] = None

    def ballot(self, one: Cell, other: Cell) -> Ballot:
        """Each is a partner of the other, so both have a vote."""
        return self._around(one) + self._around(other)

    def _around(self, cell: Cell) -> Ballot:
        if cell not in self._ballots:
            alive = (partner for partner in self._of[cell] if partner.element in self._draft.graph.records)
            self._ballots[cell] = Ballot(map(self._draft.vote, alive))
        return self._ballots[cell]
