"""A set of rules without those that the rest imply."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from monitor.expressions.values import NO_FUNCTIONS, Functions
from monitor.language.model import Rule
from monitor.reasoning.budget import SECONDS, Budget, UndecidedError
from monitor.reasoning.chase import Graphs, Proof
from monitor.reasoning.concrete.embeddings import embeddings
from monitor.reasoning.fragment import obstacle, weakened
from monitor.reasoning.implication import refute
from monitor.reasoning.normal_form import Dependency, Shape, meaning
from monitor.reasoning.symbolic.solver import NO_SOLVER, has_solver


@dataclass(frozen=True)
class Cover:
    kept: list[Rule]
    dropped: dict[str, tuple[str, ...]]  # By name, with the kept rules that imply it.
    undecided: dict[str, str]  # Kept for want of an answer, with the reason.


def cover(rules: Sequence[Rule], *, functions: Functions = NO_FUNCTIONS, seconds: float = SECONDS) -> Cover:
    """A rule goes only on a proof, and later rules go first. `seconds` is the budget for each.

    Without z3, only copies go. A rule with `TOLERATE` stands in for no other but its copy, since it
    can be violated without failing.
    """
    firsts: dict[object, Rule] = {}
    dropped: dict[str, tuple[str, ...]] = {}
    for rule in rules:
        if (first := firsts.setdefault((meaning(rule), rule.tolerance), rule)) is not rule:
            dropped[rule.name] = (first.name,)
    if not has_solver():
        return Cover([*firsts.values()], dropped, {rule.name: NO_SOLVER for rule in firsts.values()})
    kept, undecided = [*map(Dependency.of, firsts.values())], {}
    premises = {d: Dependency.of(part) for d in kept if not d.rule.tolerance and (part := weakened(d.rule))}
    beyond = [d.rule for d in kept if not d.is_in_fragment and not d.rule.tolerance]
    for goal in kept[::-1]:
        if reason := obstacle(goal.rule):
            undecided[goal.rule.name] = reason
            continue
        others, budget = [dependency for dependency in kept if dependency is not goal], Budget(seconds)
        try:
            outcome = refute([premises[d] for d in others if d in premises], goal, functions, budget)
            if not isinstance(outcome, Proof):
                _check_unmatched(beyond, outcome, budget)
        except UndecidedError as error:
            undecided[goal.rule.name] = str(error)
            continue
        if isinstance(outcome, Proof):
            kept, dropped[goal.rule.name] = others, outcome.rules
    for name in reversed(dropped):  # A proof rests only on rules that went after it, if at all.
        dropped[name] = tuple(dict.fromkeys(n for used in dropped[name] for n in dropped.get(used, (used,))))
    return Cover(
        [dependency.rule for dependency in kept],
        {rule.name: dropped[rule.name] for rule in rules if rule.name in dropped},
        dict(reversed(undecided.items())),
    )


def _check_unmatched(rules: Sequence[Rule], graphs: Graphs, budget: Budget) -> None:
    """A rule that is beyond the chase may forbid its counterexample, unless it has no match there."""
    for rule in rules:
        edges = tuple(edge for edge in rule.pattern.edges if not edge.repetition)
        shape = Shape(replace(rule.pattern, edges=edges), repeatable=True, conditions=())
        if any(True for graph in graphs.values() for _ in embeddings(shape, graph, {}, budget.seconds_left)):
            raise UndecidedError(obstacle(rule))
