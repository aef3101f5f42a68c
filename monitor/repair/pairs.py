"""Fixes the violations of a pair rule."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from monitor.engine.violation import Violation
from monitor.explanation.votes import Ballot
from monitor.expressions.values import Element, are_equal, identity
from monitor.language.model import (
    Constant,
    Expression,
    Operation,
    Property,
    Variable,
    conjuncts,
    is_pair_part,
    walk,
)
from monitor.language.printer import expression_text
from monitor.reasoning.concrete.evaluation import Match
from monitor.reasoning.normal_form import Dependency
from monitor.repair.checker import binding_of
from monitor.repair.draft import Cause, Draft
from monitor.repair.evidence import Evidence, agreed_properties
from monitor.repair.merging import merge, survivor
from monitor.repair.model import CannotFixError, Cell
from monitor.repair.partners import majority
from monitor.repair.plain import ONLY_BY_DELETING, ONLY_BY_MERGING, PlainFixer


class PairFixer:
    """For one rule in one round."""

    def __init__(
        self,
        dependency: Dependency,
        violations: Sequence[Violation],
        draft: Draft,
        evidence: Evidence,
        may_delete: bool,
    ) -> None:
        self._dependency, self._rule = dependency, dependency.rule
        self._draft, self._evidence, self._may_delete = draft, evidence, may_delete
        self._groups: defaultdict[Hashable, list[dict[str, Element]]] = defaultdict(list)
        self._ballots: dict[tuple[Hashable, Property], Ballot] = {}
        self._survivors: dict[tuple[Hashable, str], Element] = {}
        agreed = agreed_properties(dependency)
        self._agreed = agreed if len(agreed) == len(dependency.demands) else []
        for violation in violations:
            self._groups[identity(violation.group)].append(binding_of(self._rule, violation))

    def is_in_majority(self, violation: Violation) -> bool:
        """Whether it is in violation only for others of its group, as most are. That needs no search."""
        if not self._agreed:
            return False
        binding, group = binding_of(self._rule, violation), identity(violation.group)
        for read in self._agreed:
            cell = Cell(binding[read.variable], read.key)
            if cell.element not in self._draft.graph.records:
                return False
            leaders, _ = self._ballot(read, group).leaders()
            if len(leaders) != 1 or not are_equal(self._draft.value(cell), leaders[0]):
                return False
        return True

    def fix(self, violation: Violation, match: Match, cause: Cause, plain: PlainFixer) -> None:
        failures = []
        for demand in conjuncts(self._rule.require):
            try:
                if all(element in match.graph.records for element in match.binding.values()):
                    self._meet(demand, violation, match, cause, plain)
            except CannotFixError as failure:
                failures.append(failure)
        if failures:
            raise failures[0]

    def _meet(
        self, demand: Expression, violation: Violation, match: Match, cause: Cause, plain: PlainFixer
    ) -> None:
        match demand:
            case Operation("SAME", (Property() as read,)) if self._looks_back:
                self._restore(read, violation, match, cause)
            case Operation("SAME", (Property() as read,)) if self._is_grouped:
                self._follow_majority(read, identity(violation.group), match, cause)
            case Operation("SAME", (Variable(name),)) if self._is_grouped and not self._looks_back:
                self._keep_one(name, identity(violation.group), match, cause)
            case _ if (present := _of_the_present(demand)) is not None:
                plain.fix(self._rule, [present], match, cause)
            case _:
                raise CannotFixError(f"{expression_text(demand)} does not say what the right value is")

    @property
    def _looks_back(self) -> bool:
        return self._rule.across is not None and self._rule.across.longest != 0

    @property
    def _is_grouped(self) -> bool:
        """Whether every two matches in a group are a pair, so that one odd value violates them all."""
        return all(
            isinstance(part, Operation) and part.operator == "SAME" for part in self._dependency.pairing
        )

    def _restore(self, read: Property, violation: Violation, match: Match, cause: Cause) -> None:
        """The past cannot be changed, so the present has to give way."""
        text, cell = expression_text(read), Cell.of(read, match)
        if violation.witness is None or violation.witness.match[read.variable] != cell.element.id:
            raise CannotFixError(f"{read.variable} was another element at the earlier time")
        if (earlier := violation.witness.values.get(text)) is None:
            raise CannotFixError(f"{text} was absent at the earlier time, and the past cannot be changed")
        if not are_equal(self._draft.value(cell), earlier):
            self._draft.assign(
                cell, earlier, cause, f"SAME {text} is required, and it had this value in the window"
            )

    def _ballot(self, read: Property, group: Hashable) -> Ballot:
        if (group, read) not in self._ballots:
            voters = dict.fromkeys(binding[read.variable] for binding in self._groups[group])
            cells = (Cell(voter, read.key) for voter in voters if voter in self._draft.graph.records)
            self._ballots[group, read] = Ballot(map(self._draft.vote, cells))
        return self._ballots[group, read]

    def _follow_majority(self, read: Property, group: Hashable, match: Match, cause: Cause) -> None:
        value, share = majority(ballot := self._ballot(read, group))
        if not are_equal(self._draft.value(cell := Cell.of(read, match)), value):
            if doubt := self._draft.doubted.get(cell):
                raise CannotFixError(doubt)
            reads = (part for each in self._dependency.pairing for part in walk(each))
            keys = [Cell.of(each, match) for each in reads if isinstance(each, Property)]
            self._evidence.check_vote(self._rule, cell, value, ballot, keys)
            reason = f"SAME {expression_text(read)} is required, and {share} in its group have this value"
            self._draft.assign(cell, value, cause, reason)

    def _keep_one(self, name: str, group: Hashable, match: Match, cause: Cause) -> None:
        element = match.binding[name]
        merges = self._draft.may_merge and not element.is_edge
        if not (merges or self._may_delete):
            raise CannotFixError(ONLY_BY_DELETING if element.is_edge else ONLY_BY_MERGING)
        if self._survivors.get((group, name)) not in match.graph.records:
            members = {binding[name] for binding in self._groups[group]} & match.graph.records.keys()
            self._survivors[group, name] = survivor(members, self._draft)
        if (kept := self._survivors[group, name]) != element and merges:
            merge(kept, element, self._draft, cause)
        elif kept != element:
            self._draft.delete(element, cause, f"it has the key of `{kept.id}`, which stays")


def _of_the_present(demand: Expression) -> Expression | None:
    """What the demand asks of the later match, if it reads that one alone."""
    match demand:
        case Operation("LATER", (inner,)):
            return inner
        case Operation("=", (Operation("LATER", (read,)), Constant() as value)):
            return Operation("=", (read, value))
    return None if is_pair_part(demand) else demand
