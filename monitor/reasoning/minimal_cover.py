"""A set of rules without those that the rest imply."""

from collections.abc import Sequence
from dataclasses import dataclass

from monitor.expressions.values import NO_FUNCTIONS, Functions
from monitor.language.model import Rule
from monitor.reasoning.budget import SECONDS, Budget, UndecidedError
from monitor.reasoning.chase import Proof
from monitor.reasoning.implication import refute
from monitor.reasoning.normal_form import Dependency
from monitor.reasoning.symbolic.solver import NO_SOLVER, has_solver


@dataclass(frozen=True)
class Cover:
    kept: list[Rule]
    dropped: dict[str, tuple[str, ...]]  # By name, with the kept rules that imply it.
    undecided: dict[str, str]  # Kept for want of an answer, with the reason.


def cover(rules: Sequence[Rule], *, functions: Functions = NO_FUNCTIONS, seconds: float = SECONDS) -> Cover:
    """A rule goes only on a proof, and later rules go first. `seconds` is the budget for each.

    Without z3, only copies go.
    """
    firsts: dict[object, Rule] = {}
    dropped: dict[str, tuple[str, ...]] = {}
    for rule in rules:
        meaning = rule.pattern, rule.mode, rule.window, rule.where, rule.require, rule.grace
        if (first := firsts.setdefault(meaning, rule)) is not rule:
            dropped[rule.name] = (first.name,)
    if not has_solver():
        return Cover([*firsts.values()], dropped, {rule.name: NO_SOLVER for rule in firsts.values()})
    kept, undecided = [*map(Dependency.of, firsts.values())], {}
    for goal in kept[::-1]:
        others = [dependency for dependency in kept if dependency is not goal]
        try:
            outcome = refute(others, goal, functions, Budget(seconds))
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
