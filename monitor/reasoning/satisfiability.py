"""Whether some graph gives every rule a match, and violates none for as long as it stands."""

from collections.abc import Sequence
from itertools import combinations

from monitor.expressions.values import NO_FUNCTIONS, Element, Functions
from monitor.language.literals import name_text
from monitor.language.model import Rule
from monitor.reasoning import narration
from monitor.reasoning.answers import Answer, Verdict
from monitor.reasoning.budget import SECONDS, Budget, UndecidedError
from monitor.reasoning.chase import Chase, Proof
from monitor.reasoning.concrete.evaluation import Evaluator
from monitor.reasoning.concrete.graph import PlainGraph, Record
from monitor.reasoning.confirmation import confirmed_model
from monitor.reasoning.fragment import obstacle, weakened, with_obstacle
from monitor.reasoning.normal_form import Dependency, lasting

_MOST_SUBSETS = 2000  # Tried in the search for a smaller conflict.


def satisfiable(
    rules: Sequence[Rule], *, functions: Functions = NO_FUNCTIONS, seconds: float = SECONDS
) -> Answer:
    """What is beyond the chase plays no part in a conflict, but the engine holds a model to it."""
    dependencies = [Dependency.of(lasting(rule)) for rule in filter(None, map(weakened, rules))]
    budget = Budget(seconds)
    try:
        outcome = _search(dependencies, functions, budget)
        if not isinstance(outcome, Proof):
            if unmatched := obstacle(*(rule for rule in rules if weakened(rule) is None)):
                return Answer(Verdict.UNDECIDED, reason=unmatched)
            return Answer(Verdict.YES, events=confirmed_model(rules, outcome, functions))
    except UndecidedError as error:
        return Answer(Verdict.UNDECIDED, reason=with_obstacle(error, *rules))
    proof, is_smallest = _smallest(outcome, dependencies, functions, budget)
    names = tuple(rule.name for rule in rules if rule.name in proof.rules)
    is_smallest = is_smallest and (len(names) == 1 or not obstacle(*rules))
    smaller = "" if is_smallest else "not every smaller set could be tried, so one may be in conflict too"
    caveat = "; ".join(filter(None, [smaller, narration.tolerated(rules, names)]))
    return Answer(Verdict.NO, names, tuple(step.text() for step in proof.steps), reason=caveat)


def with_matches(
    dependencies: Sequence[Dependency], matched: Sequence[Dependency], functions: Functions, budget: Budget
) -> Proof | PlainGraph:
    """A graph on which the dependencies hold and those of `matched` have a match, or why there is none."""
    chase = Chase(dependencies, functions, budget)
    for dependency in matched:
        chase.suppose_match(dependency, f"{name_text(dependency.rule.name)}." if len(matched) > 1 else "")
    outcome = chase.run()
    return outcome if isinstance(outcome, Proof) else outcome[0]


def _search(dependencies: Sequence[Dependency], functions: Functions, budget: Budget) -> Proof | PlainGraph:
    """Tries the disjoint union of a small model for each rule, and only then chases all matches as one."""
    evaluator, union = Evaluator(functions, budget.seconds_left), PlainGraph()
    try:
        for dependency in dependencies:
            if not any(evaluator.matches(dependency.shape, union, {})):
                if isinstance(part := with_matches(dependencies, [dependency], functions, budget), Proof):
                    return part
                _add_copy(part, union)
        if all(_holds_with_a_match(dependency, union, evaluator) for dependency in dependencies):
            return union
    except UndecidedError:  # A conflict elsewhere may still decide it.
        budget.seconds_left()
    return with_matches(dependencies, dependencies, functions, budget)


def _add_copy(part: PlainGraph, union: PlainGraph) -> None:
    """Rules can read ids, so those of the copy keep their order."""
    suffix = f".{len(union.records)}" if union.records else ""
    copies = {element: Element(element.is_edge, element.id + suffix) for element in part.records}
    for element, record in part.records.items():
        union.add(
            copies[element], Record(record.labels, record.props, tuple(map(copies.__getitem__, record.ends)))
        )


def _holds_with_a_match(dependency: Dependency, graph: PlainGraph, evaluator: Evaluator) -> bool:
    matches = list(evaluator.matches(dependency.shape, graph, {}))
    return bool(matches) and not any(
        evaluator.breaks(dependency, earlier, later)
        for later in matches
        for earlier in (matches if dependency.window else [later])
    )


def _smallest(
    proof: Proof, dependencies: Sequence[Dependency], functions: Functions, budget: Budget
) -> tuple[Proof, bool]:
    """A conflict among as few rules as could be found, and whether it is known that none has fewer."""
    undecided: list[Sequence[Dependency]] = []

    def conflict(subset: Sequence[Dependency]) -> Proof | None:
        try:
            budget.seconds_left()
            outcome = _search(subset, functions, budget)
        except UndecidedError:
            undecided.append(subset)
            return None
        return outcome if isinstance(outcome, Proof) else None

    for spared in proof.rules:
        if spared in proof.rules:
            rest = [d for d in dependencies if d.rule.name in proof.rules and d.rule.name != spared]
            proof = conflict(rest) or proof
    if len(proof.rules) == 1:
        return proof, True
    # A rule without which all the rest are satisfiable is in every conflict. Mostly, that settles it.
    needed: list[Dependency] = []
    for member in [d for d in dependencies if d.rule.name in proof.rules]:
        undecided.clear()
        if conflict([d for d in dependencies if d is not member]) is None and not undecided:
            needed.append(member)
    undecided.clear()
    others = [d for d in dependencies if d not in needed]
    sizes = range(len(proof.rules) - len(needed))
    for tried, more in enumerate(subset for size in sizes for subset in combinations(others, size)):
        if tried == _MOST_SUBSETS:
            return proof, False
        if smaller := conflict([*needed, *more]):
            return smaller, not undecided or len(smaller.rules) == 1
    return proof, not undecided
