"""Whether a goal holds on every log on which some rules do."""

from collections.abc import Sequence
from contextlib import suppress

from monitor.expressions.values import NO_FUNCTIONS, Functions
from monitor.language.literals import name_text
from monitor.language.model import Rule
from monitor.reasoning import narration
from monitor.reasoning.answers import Answer, Verdict
from monitor.reasoning.budget import SECONDS, Budget, UndecidedError
from monitor.reasoning.chase import Chase, Graphs, Proof
from monitor.reasoning.confirmation import confirmed_counterexample
from monitor.reasoning.fragment import obstacle, weakened, with_obstacle
from monitor.reasoning.normal_form import Dependency, lasting, meaning


def implies(
    rules: Sequence[Rule], goal: Rule, *, functions: Functions = NO_FUNCTIONS, seconds: float = SECONDS
) -> Answer:
    """What is beyond the chase plays no part in a proof, but the engine holds a counterexample to it."""
    beyond = obstacle(goal)
    if beyond and (copy := next((rule for rule in rules if meaning(rule) == meaning(goal)), None)):
        steps = (f"Suppose that the goal is violated. Then so is its copy, {name_text(copy.name)}.",)
        return Answer(Verdict.YES, (copy.name,), steps, reason=narration.tolerated(rules, [copy.name]))
    if (followed := weakened(goal)) is None:
        return Answer(Verdict.UNDECIDED, reason=str(beyond))
    budget, target, premises = Budget(seconds), Dependency.of(followed), [*filter(None, map(weakened, rules))]
    try:
        outcome = refute([*map(Dependency.of, premises)], target, functions, budget)
        if isinstance(outcome, Proof):
            if beyond:
                return Answer(Verdict.UNDECIDED, reason=beyond)
            texts = tuple(step.text() for step in outcome.steps)
            return Answer(Verdict.YES, outcome.rules, texts, reason=narration.tolerated(rules, outcome.rules))
        return Answer(Verdict.NO, events=confirmed_counterexample(rules, goal, outcome, functions))
    except UndecidedError as error:
        reason = with_obstacle(error, goal, *rules)
    if goal.grace:  # A graph on which the rules hold for ever outlasts any grace period.
        with suppress(UndecidedError):
            outcome = refute([Dependency.of(lasting(rule)) for rule in premises], target, functions, budget)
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
