"""Repairs in rounds: fix, check with the engine, and fix again. A fix that does harm is withdrawn."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from monitor.engine.violation import Violation
from monitor.expressions.values import NO_FUNCTIONS, Functions
from monitor.language.model import Property, Rule, Subpattern, conjuncts, walk
from monitor.reasoning.budget import UndecidedError
from monitor.reasoning.concrete.evaluation import Evaluator, Match
from monitor.reasoning.fragment import construct_in_premise
from monitor.reasoning.normal_form import Dependency
from monitor.repair.causes import causes_of
from monitor.repair.checker import Checker, Explained, binding_of
from monitor.repair.cleanups import is_about_forms
from monitor.repair.draft import Cause
from monitor.repair.evidence import Evidence
from monitor.repair.model import CannotFixError, Repair, Unfixed
from monitor.repair.pairs import PairFixer
from monitor.repair.placeholders import PlaceholderSolver
from monitor.repair.plain import PlainFixer
from monitor.repair.scales import Scales
from monitor.repair.totals import total_of
from snapshots.events.batch import EventBatch

_MOST_ROUNDS = 32
_MOST_ATTEMPTS = 6
_NO_FIX = "what is wrong lies with another match, or in the past"


def repair(
    rules: Sequence[Rule],
    batches: Sequence[EventBatch],
    *,
    may_delete: bool = False,
    may_merge: bool = False,
    functions: Functions = NO_FUNCTIONS,
    scales: Scales | None = None,
) -> Repair:
    checker, solver = Checker(batches, functions, scales or {}), PlaceholderSolver(functions)
    before = checker.findings(rules, [])
    if not before.violations:
        return Repair([], 0, [], _pending(before))
    # Where only rounding breaks a rule, the data is right and a fix would write 3.3000000000000003.
    withdrawn = {violation.id: violation.note for violation in before.violations if violation.note}
    for _ in range(_MOST_ATTEMPTS):
        attempt = _Attempt(rules, checker, solver, before, withdrawn)
        attempt.run(may_merge, may_delete)
        if not (harmful := dict(attempt.harmful())):
            break
        withdrawn = withdrawn | harmful
    return attempt.outcome()


def _pending(findings: Explained) -> int:
    return sum(count.pending for count in findings.counts.values())


class _Attempt:
    def __init__(
        self,
        rules: Sequence[Rule],
        checker: Checker,
        solver: PlaceholderSolver,
        before: Explained,
        withdrawn: Mapping[str, str],
    ) -> None:
        """`withdrawn` has the violations to leave alone, by id, each with the reason."""
        self._rules, self._checker, self._solver, self._withdrawn = rules, checker, solver, withdrawn
        self._dependencies = {rule.name: Dependency.of(rule) for rule in sorted(rules, key=_certainty)}
        self._draft, self._evaluator = checker.new_draft(), Evaluator(checker.functions)
        self._original = {violation.id for violation in before.violations}
        broken = {violation.rule for violation in before.violations}
        self._evidence = Evidence(self._dependencies.values(), broken, self._draft.graph, self._evaluator)
        self._draft.check_overwriting = self._evidence.check_overwriting
        self._findings = before
        self._reasons = dict(withdrawn)
        self._unsettled: list[Cause] = []  # Of the totals that still moved in the last round.
        # These rest on what the engine found, so they wait for a round in which no other rule changes that.
        self._waiting = {
            name
            for name, dependency in self._dependencies.items()
            if not dependency.is_in_fragment or any(map(total_of, dependency.demands))
        }

    def run(self, may_merge: bool, may_delete: bool) -> None:
        """Merging and then deleting come last, so that nothing goes that a better value would have saved."""
        for merges, deletes in dict.fromkeys([(False, False), (may_merge, False), (may_merge, may_delete)]):
            self._draft.may_merge = merges
            for _ in range(_MOST_ROUNDS):
                if not self._round(deletes):
                    break
                self._findings = self._checker.findings(self._rules, self._draft.fixes)
            else:
                self._unsettled += self._draft.revised

    def harmful(self) -> Iterator[tuple[str, str]]:
        """The violations whose fix left another open, or could not undo the past, with the reason."""
        for cause in self._unsettled:
            yield cause.root, f"the total is among its own terms, or rests on more than {_MOST_ROUNDS} others"
        for violation in self._findings.violations:
            if violation.id in self._original and not _is_of_the_past(violation):
                continue
            causes = self._causes(violation)
            if violation.id not in self._original:
                why = self._reasons.get(violation.id, _NO_FIX)
                yield from (
                    (cause.root, f"mending it would break {violation.rule}, where {why}") for cause in causes
                )
            elif any(cause.root == violation.id for cause in causes):
                yield violation.id, "the window holds the wrong value too, and the past cannot be changed"

    def outcome(self) -> Repair:
        remaining = [
            Unfixed(violation, self._reasons.get(violation.id, _NO_FIX))
            for violation in self._findings.violations
        ]
        return Repair(self._draft.fixes, len(self._original), remaining, _pending(self._findings))

    def _round(self, may_delete: bool) -> bool:
        """Returns whether it changed anything."""
        by_rule, changes_before = defaultdict(list), self._draft.changes
        self._draft.revised.clear()
        for violation in sorted(self._findings.violations, key=lambda violation: [*violation.match.values()]):
            by_rule[violation.rule].append(violation)
        plain = PlainFixer(self._draft, self._checker, self._solver, self._evidence, may_delete)
        fixers = {
            name: PairFixer(dependency, by_rule[name], self._draft, self._evidence, may_delete)
            for name, dependency in self._dependencies.items()
            if dependency.window
        }
        self._draft.doubted = self._findings.misplaced
        for is_waiting in (False, True):
            names = (name for name in self._dependencies if (name in self._waiting) == is_waiting)
            for violation in (violation for name in names for violation in by_rule[name]):
                if violation.rule in fixers and fixers[violation.rule].is_in_majority(violation):
                    continue
                cause = self._cause(violation)
                if cause.root in self._withdrawn or (match := self._match(violation)) is None:
                    continue
                try:
                    if violation.rule in fixers:
                        fixers[violation.rule].fix(violation, match, cause, plain)
                    else:
                        self._fix_plain(violation, match, cause, plain)
                except (CannotFixError, UndecidedError) as error:
                    self._reasons[violation.id] = str(error)
            if self._draft.changes > changes_before:
                return True
        return False

    def _fix_plain(self, violation: Violation, match: Match, cause: Cause, plain: PlainFixer) -> None:
        dependency = self._dependencies[violation.rule]
        totals = {demand: total_of(demand) for demand in dependency.demands}
        try:
            plain.fix(dependency.rule, [demand for demand in totals if not totals[demand]], match, cause)
        finally:  # A total is set even if another demand cannot be met.
            for total in filter(None, totals.values()):
                if all(element in match.graph.records for element in match.binding.values()):
                    total.fix(violation, match, cause, self._draft, self._evaluator)

    def _match(self, violation: Violation) -> Match | None:
        """With its unnamed elements. None if a fix in this round has done away with it."""
        dependency = self._dependencies[violation.rule]
        named = binding_of(dependency.rule, violation)
        if not all(element in self._draft.graph.records for element in named.values()):
            return None
        if construct_in_premise(dependency.rule):  # Only the engine can find it, and it names no others.
            return Match(self._draft.graph, named, dependency.shape.repeatable)
        return next(self._evaluator.matches(dependency.shape, self._draft.graph, named), None)

    def _cause(self, violation: Violation) -> Cause:
        causes = [] if violation.id in self._original else self._causes(violation)
        return Cause(violation.rule, causes[0].root if causes else violation.id)

    def _causes(self, violation: Violation) -> list[Cause]:
        dependency = self._dependencies[violation.rule]
        match = self._match(violation)
        binding = match.binding if match else binding_of(dependency.rule, violation)
        return causes_of(dependency.rule, binding, self._draft)


def _is_of_the_past(violation: Violation) -> bool:
    return violation.witness is not None and violation.witness.ts < violation.ts


def _certainty(rule: Rule) -> int:
    """Constants go first, then votes, then guesses from a text itself.

    Generating is last, since it copies values that may be wrong.
    """
    if any(isinstance(part, Subpattern) for part in walk(rule.require)):
        return 3
    if is_about_forms(rule):
        return 2
    reads = sum(isinstance(part, Property) for part in walk(rule.require))
    return int(rule.window is not None or reads > len(conjuncts(rule.require)))
