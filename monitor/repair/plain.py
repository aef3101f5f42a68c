"""Fixes one match of a plain rule."""

from collections.abc import Sequence
from functools import partial

from monitor.expressions.values import Element, are_equal, is_number
from monitor.language.model import (
    Constant,
    EdgePattern,
    Expression,
    NodePattern,
    Operation,
    Property,
    Rule,
    Subpattern,
    Variable,
    walk,
)
from monitor.language.printer import expression_text
from monitor.language.rewriting import rewrite
from monitor.reasoning.concrete.evaluation import Evaluator, Match
from monitor.reasoning.fragment import construct_in, construct_in_premise
from monitor.repair.checker import Checker
from monitor.repair.cleanups import cleanup, tested_property
from monitor.repair.draft import Cause, Draft
from monitor.repair.evidence import Evidence
from monitor.repair.generation import Generation
from monitor.repair.merging import merge, survivor
from monitor.repair.model import CannotFixError, Cell
from monitor.repair.partners import Partners, majority
from monitor.repair.placeholders import PlaceholderSolver

MOST_GENERATIONS = 8
MOST_MATCHES_ADDED = 100  # For one `COUNT`.
ONLY_BY_DELETING = "only deleting can mend it, which --delete allows"
ONLY_BY_MERGING = "only merging or deleting can mend it, which --merge or --delete allows"


class PlainFixer:
    """For one round: its votes are of the graph as the round finds it."""

    def __init__(
        self, draft: Draft, checker: Checker, solver: PlaceholderSolver, evidence: Evidence, may_delete: bool
    ) -> None:
        self._evidence = evidence
        self._draft, self._checker, self._solver, self._may_delete = draft, checker, solver, may_delete
        self._evaluator = Evaluator(checker.functions)
        self._partners: dict[tuple[str, Property, Property], Partners] = {}

    def fix(self, rule: Rule, demands: Sequence[Expression], match: Match, cause: Cause) -> None:
        """What can be fixed is, even if another demand cannot be."""
        failures, unjudged = [], []
        for demand in demands:
            if construct := construct_in(demand):
                unjudged.append(
                    CannotFixError(f"{expression_text(demand)} has {construct}, which repair cannot mend")
                )
                continue
            is_there = all(element in match.graph.records for element in match.binding.values())
            if is_there and not self._evaluator.holds([demand], match):
                try:
                    self._meet(rule, demand, match, cause)
                except CannotFixError as failure:
                    failures.append(failure)
        if failures or unjudged:
            raise (failures or unjudged)[0]

    def _meet(self, rule: Rule, demand: Expression, match: Match, cause: Cause) -> None:
        reason = f"{expression_text(demand)} is required"
        match demand:
            case Operation("AND", parts):
                self.fix(rule, parts, match, cause)
            case Operation("OR", choices):
                self._meet_any(rule, choices, match, cause)
            case Property():
                self._draft.assign(Cell.of(demand, match), True, cause, reason)
            case Operation("NOT", (Property() as flag,)):
                self._draft.assign(Cell.of(flag, match), False, cause, reason)
            case Operation("IS NULL", (Property() as read,)):
                self._check_may_delete()
                self._draft.assign(Cell.of(read, match), None, cause, reason)
            case Operation("=", (Variable(one), Variable(other))) if self._is_to_merge(match, one, other):
                nodes = {match.binding[one], match.binding[other]}
                kept = survivor(nodes, self._draft)
                merge(kept, min(nodes - {kept}), self._draft, cause)
            case Constant() | Operation("=" | "<>", (Variable(), Variable())):
                if construct := construct_in_premise(rule):
                    raise CannotFixError(f"the rule has {construct}, so nothing says what to delete")
                self._check_may_delete()
                self._draft.delete(
                    _cheapest_to_delete(rule.pattern.elements, match), cause, "the rule forbids this match"
                )
            case _ if subpatterns := [part for part in walk(demand) if isinstance(part, Subpattern)]:
                self._adjust(subpatterns[0], demand, match, cause)
            case Operation("=", (Property() as left, Property() as right)) if left != right:
                self._agree(rule, left, right, match, cause)
            case Operation("=", (Property() as read, other) | (other, Property() as read)) if (
                read not in walk(other)
            ):
                self._evidence.check_formula(rule, Cell.of(read, match), other, match)
                self._compute(Cell.of(read, match), other, match, cause, reason)
            case _:
                if not self._clean(rule, demand, match, cause, reason):
                    self._invent(demand, match, cause, reason)

    def _clean(self, rule: Rule, demand: Expression, match: Match, cause: Cause, reason: str) -> bool:
        """Returns whether the text itself showed what was meant."""
        if (read := tested_property(demand)) is None or match.binding[read.variable] in self._draft.made:
            return False
        cell, meets = Cell.of(read, match), partial(self._evaluator.holds, [demand], match)
        found = cleanup(
            self._draft.value(cell),
            demand,
            self._evidence.columns.of(cell),
            lambda value: bool(self._evidence.supposing(cell, value, meets)),
            may_remove=self._may_delete or rule.tolerance is not None,
        )
        if found:
            self._draft.assign(cell, found.value, cause, f"{reason}, and {found.reason}", is_cleanup=True)
        return found is not None

    def _is_to_merge(self, match: Match, *names: str) -> bool:
        if any(match.binding[name].is_edge for name in names):
            return False
        if not (self._draft.may_merge or self._may_delete):
            raise CannotFixError(ONLY_BY_MERGING)
        return self._draft.may_merge

    def _meet_any(self, rule: Rule, choices: Sequence[Expression], match: Match, cause: Cause) -> None:
        """Adding comes first, since it overwrites nothing. Between values, nothing says which is meant."""
        adding = [choice for choice in choices if isinstance(choice, Subpattern)]
        others = [choice for choice in choices if not is_null_test(choice)]
        if adding or len(others) == 1:
            self._meet(rule, (adding or others)[0], match, cause)
        else:
            demand = Operation("OR", tuple(choices))
            self._invent(demand, match, cause, f"{expression_text(demand)} is required")

    def _compute(self, cell: Cell, formula: Expression, match: Match, cause: Cause, reason: str) -> None:
        value = self._evaluator.value(formula, match)
        if value is None or isinstance(value, Element):
            raise CannotFixError(f"{expression_text(formula)} gives no value for `{cell.key}`")
        is_invented = self._draft.reads_invented(formula, match.binding)
        self._draft.assign(cell, self._draft.calculated(cell, value), cause, reason, is_invented=is_invented)

    def _agree(self, rule: Rule, left: Property, right: Property, match: Match, cause: Cause) -> None:
        if (key := (rule.name, left, right)) not in self._partners:
            bindings = self._checker.matches(rule, self._draft.fixes)
            pairs = ((Cell(b[left.variable], left.key), Cell(b[right.variable], right.key)) for b in bindings)
            self._partners[key] = Partners(pairs, self._draft)
        one, other = cells = Cell.of(left, match), Cell.of(right, match)
        equality = f"{expression_text(left)} = {expression_text(right)} is required"
        try:
            value, share = majority(self._partners[key].ballot(one, other))
            reason = f"{equality}, and {share} values tied by it are this one"
        except CannotFixError:
            settled = [
                cell for cell in cells if cell in self._draft.settled and self._draft.vote(cell) is not None
            ]
            if len(settled) != 1:
                raise
            value, reason = self._draft.value(settled[0]), f"{equality}, and the other was mended to this"
        for cell in cells:
            if not are_equal(self._draft.value(cell), value):
                self._evidence.check_vote(rule, cell, value, self._partners[key].ballot(one, other), ())
                self._draft.assign(cell, value, cause, reason)

    def _invent(self, demand: Expression, match: Match, cause: Cause, reason: str) -> None:
        """Only for generated elements: a made-up value must never pass for one of the user's."""
        reads = dict.fromkeys(part for part in walk(demand) if isinstance(part, Property))
        cells = {read: Cell.of(read, match) for read in reads}
        unknowns = [
            r
            for r, cell in cells.items()
            if cell.element in self._draft.made and cell not in self._draft.settled
        ]
        if not unknowns:
            raise CannotFixError(f"{expression_text(demand)} does not say what the right value is")
        values = self._solver.values([demand], unknowns, lambda part: self._evaluator.value(part, match))
        for read, value in values.items():
            self._draft.assign(cells[read], value, cause, reason, is_invented=True)

    def _adjust(self, subpattern: Subpattern, demand: Expression, match: Match, cause: Cause) -> None:
        """Bring a subpattern to the nearest number of matches that meets the demand."""
        found = list(self._evaluator.inner_matches(subpattern, match))
        wanted = self._nearest_count(subpattern, len(found), demand, match)
        generation = 1 + max(
            (self._draft.made.get(element, 0) for element in match.binding.values()), default=0
        )
        if wanted > len(found) and generation > MOST_GENERATIONS:
            raise CannotFixError(
                f"what is generated calls for more, even after {MOST_GENERATIONS} generations"
            )
        for _ in range(wanted - len(found)):
            Generation(subpattern, match, self._draft, self._evaluator).apply(self._solver, cause, generation)
            if sum(1 for _ in self._evaluator.inner_matches(subpattern, match)) >= wanted:
                return
        while len(found) > wanted:
            self._check_may_delete()
            own = [element for element in subpattern.pattern.elements if element.name not in match.binding]
            if not own:
                raise CannotFixError(f"{expression_text(subpattern)} has no element of its own to delete")
            victim = max(_cheapest_to_delete(own, inner) for inner in found)
            if victim in match.binding.values():
                raise CannotFixError(f"{expression_text(subpattern)} matches the rule's own elements")
            self._draft.delete(victim, cause, f"{expression_text(demand)} is required")
            found = [
                inner for inner in found if all(e in match.graph.records for e in inner.binding.values())
            ]

    def _nearest_count(self, subpattern: Subpattern, count: int, demand: Expression, match: Match) -> int:
        if demand == subpattern and subpattern.kind == "EXISTS":
            return 1
        if demand == Operation("NOT", (subpattern,)) and subpattern.kind == "EXISTS":
            return 0
        if isinstance(demand, Operation) and subpattern.kind == "COUNT" and subpattern in demand.operands:
            operands = [self._evaluator.value(operand, match) for operand in demand.operands]
            near = (int(limit) + step for limit in operands if is_number(limit) for step in (1, 0, -1))
            for wanted in sorted(near, key=lambda wanted: (abs(wanted - count), -wanted)):
                counted = rewrite(demand, dict[Expression, Expression]({subpattern: Constant(wanted)}).get)
                if 0 <= wanted <= count + MOST_MATCHES_ADDED and self._evaluator.holds([counted], match):
                    return wanted
        raise CannotFixError(f"{expression_text(demand)} does not say what to add")

    def _check_may_delete(self) -> None:
        if not self._may_delete:
            raise CannotFixError(ONLY_BY_DELETING)


def is_null_test(choice: Expression) -> bool:
    """As in `x.a IS NULL OR x.a = 1`, which is not fixed by removing the value."""
    return isinstance(choice, Operation) and choice.operator == "IS NULL"


def _cheapest_to_delete(elements: Sequence[NodePattern | EdgePattern], match: Match) -> Element:
    """An edge if there is one, since a node takes more with it. Of these, the last by id."""
    return max(match.binding[element.name] for element in elements)
