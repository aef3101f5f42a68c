"""Which of the values that should be equal is the right one."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

from monitor.engine.violation import Violation
from monitor.explanation.blame import Condition, RuleReader
from monitor.explanation.conflicts import Read, cells_read
from monitor.explanation.model import Cell, Side, Variant, Vote
from monitor.explanation.population import Group
from monitor.expressions.values import Element, identity
from monitor.language.model import (
    Expression,
    Metadata,
    Operation,
    Variable,
    conjuncts,
    is_pair_part,
    variables_in,
    walk,
)
from monitor.language.printer import expression_text
from monitor.plans.pairs import group_keys
from monitor.plans.terms import comparisons

_COMMONEST_SHOWN, _RAREST_SHOWN, _MATCHES_SHOWN = 3, 5, 5


class Ballot:
    def __init__(self, values: Iterable[Any] = ()) -> None:
        self._values: dict[Hashable, Any] = {}
        self._votes = Counter[Hashable]()
        for value in values:
            self.cast(value)

    def __add__(self, other: "Ballot") -> "Ballot":
        both = Ballot()
        both._values, both._votes = other._values | self._values, self._votes + other._votes
        return both

    @property
    def total(self) -> int:
        return self._votes.total()

    def cast(self, value: Any, votes: int = 1) -> None:
        """An absent value has no vote."""
        if value is not None:
            key = identity(value)
            self._values.setdefault(key, value)
            self._votes[key] += votes

    def votes_for(self, value: Any) -> int:
        return self._votes[identity(value)]

    def leaders(self) -> tuple[list[Any], int]:
        """The most common values, and how many votes each has."""
        most = max(self._votes.values(), default=0)
        return [self._values[key] for key, votes in self._votes.items() if votes == most], most


class Voter(NamedTuple):
    value: Any
    weight: int
    match: dict[str, str]
    cells: tuple[Cell, ...]  # To mend, if it is outvoted.
    keys: tuple[Cell, ...]  # Those that put it in the group.


class Agreement:
    """A part `SAME e` of a rule in whose groups every two matches are a pair."""

    def __init__(self, reader: RuleReader, subject: Expression) -> None:
        self._reader, self._subject, self.text = reader, subject, expression_text(subject)
        keys = group_keys(reader.rule)
        self._keys = [read for key in keys for read in cells_read(key) if read[1]]
        self._voters = sorted({name for each in (subject, *keys) for name in variables_in(each)})
        self._cells = [read for read in cells_read(subject) if read[1]]
        self.is_key = False
        if not self._cells and any(isinstance(part, Metadata) for part in walk(subject)):
            self._cells = cells_read(subject)
        elif not self._cells:  # It compares elements, which cannot be mended: what groups or links them can.
            compared = cells_read(subject)
            own_keys = [key for key in self._keys if (key[0], None) in compared]
            edges: list[Read] = [
                (edge.name, None) for edge in reader.rule.pattern.edges if edge.name in reader.rule.variables
            ]
            self.is_key = isinstance(subject, Variable) and bool(own_keys)
            self._cells = own_keys or edges or self._keys or compared

    @classmethod
    def of(cls, reader: RuleReader, part: Condition) -> "Agreement | None":
        pairing = filter(is_pair_part, conjuncts(reader.rule.where))
        if not all(isinstance(each, Operation) and each.operator == "SAME" for each in pairing):
            return None
        if isinstance(part.expression, Operation) and part.operator == "SAME":
            return cls(reader, part.expression.operands[0])
        for earlier, operator, later in comparisons(part.expression):
            match operator, later:
                case "=", Operation("LATER", (subject,)) if earlier in (
                    subject,
                    Operation("EARLIER", (subject,)),
                ):
                    return cls(reader, subject)
        return None

    def voter_id(self, violation: Violation) -> tuple[str, ...]:
        """An element has one vote, in however many matches it is."""
        return tuple(violation.match[name] for name in self._voters if name in violation.match)

    def voter(self, violation: Side, weight: int = 1) -> Voter:
        reader = self._reader
        value = reader.value(self._subject, violation, violation)
        cells, keys = (
            tuple(Cell(reader.element(violation, name), key) for name, key in reads)
            for reads in (self._cells, self._keys)
        )
        return Voter(
            value.id if isinstance(value, Element) else value, weight, dict(violation.match), cells, keys
        )


class Election:
    """One group's vote on one agreement."""

    def __init__(self, agreement: Agreement, group: Group) -> None:
        self.agreement, self._unsampled = agreement, group.unsampled
        members = {agreement.voter_id(each.violation): each for each in group.members}
        self.voters = {key: agreement.voter(*members[key]) for key in sorted(members)}
        self.winner, self.tied = _count(self.voters.values())
        self.is_split = any(map(self.accusation, self.voters.values()))

    def accusation(self, voter: Voter) -> float:
        """1 for one that is outvoted, a half for one in a tie, and else 0."""
        key = identity(voter.value)
        return 0.5 if key in self.tied else float(voter.value is None or key != self.winner)

    def verdict(self, weigh: Callable[[Cell], float], is_misplaced: Callable[[Voter], bool]) -> "Verdict":
        """Count again, now that it is known what other rules accuse.

        A voter whose key is likelier wrong than its value is not of this group. Of values in a tie, the one
        that is least accused wins.
        """
        moved = {key for key, each in self.voters.items() if self.accusation(each) and is_misplaced(each)}
        staying = [voter for key, voter in self.voters.items() if key not in moved]
        winner, tied = _count(staying) if moved else (self.winner, self.tied)
        weights: dict[Hashable, float] = defaultdict(float)
        for voter in staying if tied else ():
            if (key := identity(voter.value)) in tied:
                weights[key] += max(map(weigh, voter.cells), default=0)
        lowest = min(weights.values(), default=0)
        if len(least := [key for key, weight in weights.items() if weight == lowest]) == 1:
            [winner] = least
        return Verdict(winner, is_misplaced, weigh)

    def vote(self, verdict: "Verdict") -> Vote:
        alike: dict[Hashable, list[Voter]] = defaultdict(list)
        for voter in self.voters.values():
            alike[identity(voter.value)].append(voter)
        variants = [
            Variant(
                voters[0].value,
                sum(voter.weight for voter in voters),
                [voter.match for voter in voters[:_MATCHES_SHOWN]],
                voters[0].value is None or key != verdict.winner,
            )
            for key, voters in alike.items()
        ]
        variants.sort(key=lambda variant: (variant.is_outvoted, -variant.count))
        count = sum(variant.count for variant in variants) + self._unsampled
        del variants[_COMMONEST_SHOWN:-_RAREST_SHOWN]
        return Vote(self.agreement.text, count, variants, self.agreement.is_key)


class Verdict(NamedTuple):
    winner: Hashable  # The `identity` of the right value. None in a tie.
    is_misplaced: Callable[[Voter], bool]
    weigh: Callable[[Cell], float]

    def suspects(self, voter: Voter) -> Sequence[Cell]:
        if voter.value is not None and identity(voter.value) == self.winner:
            return ()
        cells = voter.keys if self.is_misplaced(voter) else voter.cells
        most = max(map(self.weigh, cells), default=0)
        return [cell for cell in cells if self.weigh(cell) == most]


def _count(voters: Iterable[Voter]) -> tuple[Hashable, set[Hashable]]:
    """The winning value, or else those that tie."""
    ballot = Ballot()
    for voter in voters:
        ballot.cast(voter.value, voter.weight)
    leaders = [*map(identity, ballot.leaders()[0])]
    return (leaders[0], set()) if len(leaders) == 1 else (None, set(leaders))
