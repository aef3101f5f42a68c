"""What the chase can prove to be wrong with a set of rules. Where it proves nothing, nothing is said."""

from collections.abc import Iterator, Sequence

from monitor.expressions.values import Functions
from monitor.language.errors import quoted
from monitor.language.model import Rule
from monitor.lint.finding import Finding
from monitor.reasoning.budget import Budget, UndecidedError
from monitor.reasoning.chase import Proof
from monitor.reasoning.fragment import obstacle, weakened
from monitor.reasoning.implication import refute
from monitor.reasoning.minimal_cover import cover
from monitor.reasoning.normal_form import Dependency, lasting
from monitor.reasoning.satisfiability import with_matches

SECONDS = 2.0  # For each question.
MOST_RULES = 500  # Each is weighed against all the others, so more would take minutes.


def logic_warnings(rules: Sequence[Rule], functions: Functions) -> list[Finding]:
    """At most one for each rule: that it never fires, is in conflict, or is implied by the others."""
    found: dict[str, Finding] = {}
    lasts = {rule.name: Dependency.of(lasting(rule)) for rule in filter(None, map(weakened, rules))}
    for rule in rules:
        if not obstacle(rule) and (finding := _never_fires(rule, functions)):
            found[rule.name] = finding
            del lasts[rule.name]
    in_conflict: set[str] = set()
    for rule, others in _conflicts([*lasts.values()], functions):
        if rule.name not in in_conflict:
            cause = f"rule {quoted(rule.name)} is in conflict with {_listed(others)}: any match breaks one"
            found[rule.name] = Finding(
                cause, rule.place, "narrow or drop one; `rules satisfiable` shows the steps"
            )
            in_conflict.update((rule.name, *others))
    # Rules in conflict imply anything about the matches that they rule out.
    sound = [rule for rule in rules if rule.name not in found and rule.name not in in_conflict]
    dropped = cover(sound, functions=functions, seconds=SECONDS).dropped
    for rule in (rule for rule in sound if dropped.get(rule.name)):
        cause = f"rule {quoted(rule.name)} is redundant: it follows from {_listed(dropped[rule.name])}"
        found[rule.name] = Finding(cause, rule.place, "drop it, unless its own name or severity is of use")
    return [found[rule.name] for rule in rules if rule.name in found]


def _never_fires(rule: Rule, functions: Functions) -> Finding | None:
    dependency, start = Dependency.of(rule), f"rule {quoted(rule.name)} can never fire"
    try:
        if not isinstance(refute([], dependency, functions, Budget(SECONDS)), Proof):
            return None
    except UndecidedError:
        return None
    if _ruling_out(dependency, [], functions) is not None:
        return Finding(f"{start}: nothing can meet its `MATCH` and `WHERE`", rule.place, "loosen `WHERE`")
    cause = f"{start}: `REQUIRE` is true wherever `MATCH` and `WHERE` are"
    return Finding(cause, rule.place, "require something that a match can lack")


def _conflicts(dependencies: Sequence[Dependency], functions: Functions) -> Iterator[tuple[Rule, list[str]]]:
    """A rule that allows no match by itself is a ban, and is meant so.

    One whose matches the others rule out without its help is only redundant.
    """
    for dependency in dependencies:
        rule = dependency.rule
        names = _ruling_out(dependency, dependencies, functions)
        if names is None or _ruling_out(dependency, [dependency], functions) is not None:
            continue
        others = [other for other in dependencies if other.rule.name in names and other is not dependency]
        if others and _ruling_out(dependency, others, functions) is None:
            yield rule, [other.rule.name for other in others]


def _ruling_out(
    dependency: Dependency, premises: Sequence[Dependency], functions: Functions
) -> tuple[str, ...] | None:
    """The rules in a proof that it can have no match, if there is one."""
    try:
        outcome = with_matches(premises, [dependency], functions, Budget(SECONDS))
    except UndecidedError:
        return None
    return outcome.rules if isinstance(outcome, Proof) else None


def _listed(names: Sequence[str]) -> str:
    *others, last = map(quoted, names)
    return f"{', '.join(others)} and {last}" if others else last
