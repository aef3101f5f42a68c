"""What the chase can prove to be wrong with a set of rules. Where it proves nothing, nothing is said."""

from collections.abc import Sequence

from monitor.expressions.values import Functions
from monitor.language.errors import quoted
from monitor.language.model import Rule
from monitor.lint.conflicts import SECONDS, Conflict, conflicts, ruling_out
from monitor.lint.finding import Finding
from monitor.reasoning.budget import Budget, UndecidedError
from monitor.reasoning.chase import Proof
from monitor.reasoning.fragment import obstacle, weakened
from monitor.reasoning.implication import refute
from monitor.reasoning.minimal_cover import cover
from monitor.reasoning.normal_form import Dependency, lasting

MOST_RULES = 500  # Each is weighed against all the others, so more would take minutes.


def logic_warnings(rules: Sequence[Rule], functions: Functions) -> list[Finding]:
    """Of each conflict, and of each rule that never fires or that the others imply."""
    found: dict[str, list[Finding]] = {rule.name: [] for rule in rules}
    lasts = {rule.name: Dependency.of(lasting(rule)) for rule in filter(None, map(weakened, rules))}
    for rule in rules:
        if not obstacle(rule) and (finding := _never_fires(rule, functions)):
            found[rule.name].append(finding)
            del lasts[rule.name]
    in_conflict: set[str] = set()
    for conflict in conflicts([*lasts.values()], functions):
        found[conflict.matched.name].append(_in_conflict(conflict))
        in_conflict.update(conflict.names)
    # Rules in conflict imply anything about the matches that they rule out.
    sound = [rule for rule in rules if not found[rule.name] and rule.name not in in_conflict]
    dropped = cover(sound, functions=functions, seconds=SECONDS).dropped
    for rule in (rule for rule in sound if dropped.get(rule.name)):
        cause = f"rule {quoted(rule.name)} is redundant: it follows from {_listed(dropped[rule.name])}"
        fix = "drop it, unless its own name or severity is of use"
        found[rule.name].append(Finding(cause, rule.place, fix))
    return [finding for findings in found.values() for finding in findings]


def _never_fires(rule: Rule, functions: Functions) -> Finding | None:
    dependency, start = Dependency.of(rule), f"rule {quoted(rule.name)} can never fire"
    try:
        if not isinstance(refute([], dependency, functions, Budget(SECONDS)), Proof):
            return None
    except UndecidedError:
        return None
    if ruling_out(dependency, [], functions) is not None:
        return Finding(f"{start}: nothing can meet its `MATCH` and `WHERE`", rule.place, "loosen `WHERE`")
    cause = f"{start}: `REQUIRE` is true wherever `MATCH` and `WHERE` are"
    return Finding(cause, rule.place, "require something that a match can lack")


def _in_conflict(conflict: Conflict) -> Finding:
    rule, names = conflict.matched, conflict.names
    if rule.name in names:
        others = _listed([name for name in names if name != rule.name])
        cause = f"rule {quoted(rule.name)} is in conflict with {others}: any match breaks one"
    else:
        cause = f"rules {_listed(names)} are in conflict: any match of {quoted(rule.name)} breaks one"
    return Finding(cause, rule.place, "narrow or drop one; `rules satisfiable` shows the steps")


def _listed(names: Sequence[str]) -> str:
    *others, last = map(quoted, names)
    return f"{', '.join(others)} and {last}" if others else last
