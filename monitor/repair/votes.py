"""Which of two values that should be equal is the right one.

A vote is among neighbours only. Were it among all that a chain of matches connects, one wrong edge
or key could join two sound groups, and the larger would overwrite the smaller.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

from monitor.expressions.values import identity
from monitor.repair.draft import Draft
from monitor.repair.model import CannotFixError, Cell


class Ballot:
    def __init__(self, values: Iterable[Any] = ()) -> None:
        """An absent value has no vote."""
        present = [(identity(value), value) for value in values if value is not None]
        self._values: dict[Hashable, Any] = dict(present[::-1])
        self._votes = Counter(key for key, _ in present)

    def __add__(self, other: "Ballot") -> "Ballot":
        both = Ballot()
        both._values, both._votes = other._values | self._values, self._votes + other._votes
        return both

    def winner(self) -> tuple[Any, str]:
        """The most common value, and its share in words."""
        leading = self._votes.most_common(2)
        if not leading:
            raise CannotFixError("none of those that should agree has a value")
        (key, votes), *runner_up = leading
        if runner_up and runner_up[0][1] == votes:
            raise CannotFixError("no value has a majority")
        return self._values[key], f"{votes:,} of {self._votes.total():,}"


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
