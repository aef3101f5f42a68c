"""Whether a goal holds on every log on which some rules do."""

from collections.abc import Sequence
from contextlib import suppress

from monitor.expressions.values import NO_FUNCTIONS, Functions
from monitor.language.model import Rule
from monitor.reasoning.answers import Answer, Verdict
from monitor.reasoning.budget import SECONDS, Budget, UndecidedError
from monitor.reasoning.chase import Chase, Graphs, Proof
from monitor.reasoning.confirmation import confirmed_counterexample
from monitor.reasoning.normal_form import Dependency, lasting


def implies(
    rules: Sequence[Rule], goal: Rule, *, functions: Functions = NO_FUNCTIONS, seconds: float = SECONDS
) -> Answer:
    budget, target = Budget(seconds), Dependency.of(goal)
    try:
        outcome = refute([*map(Dependency.of, rules)], target, functions, budget)
        if isinstance(outcome, Proof):
            return Answer(Verdict.YES, outcome.rules, tuple(step.text() for step in outcome.steps))
        return Answer(Verdict.NO, events=confirmed_counterexample(rules, goal, outcome, functions))
    except UndecidedError as error:
        reason = str(error)
    if goal.grace:  # A graph on which the rules hold for ever outlasts any grace period.
        with suppress(UndecidedError):
            outcome = refute([Dependency.of(lasting(rule)) for rule in rules], target, functions, budget)
            if not isinstance(outcome, Proof):
                return Answer(Verdict.NO, events=confirmed_counterexample(rules, goal, outcome, functions))
    return Answer(Verdict.UNDECIDED, reason=reason)


def refute(
    premises: Sequence[Dependency], goal: Dependency, functions: Functions, budget: Budget
) -> Proof | Graphs:
    """A proof that the goal cannot be violated, or graphs on which it seems to be."""
    chase = Chase(premises, functions, budget)
    chase.suppose_violation(goal)
    return chase.run()
