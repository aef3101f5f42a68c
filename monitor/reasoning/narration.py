"""The steps of the chase, and its reasons for giving up, in words."""

from collections.abc import Collection, Iterable, Sequence

from monitor.language.literals import duration_text, name_text
from monitor.language.model import EdgePattern, NodePattern, Rule, Subpattern, is_named
from monitor.language.printer import expression_text, pattern_text
from monitor.reasoning.normal_form import STRAY_EDGE, Dependency
from monitor.reasoning.symbolic.structure import Site


def element_name(element: NodePattern | EdgePattern, number: int, *, is_new: bool) -> str:
    if is_named(element.name):
        return name_text(element.name) + (f"#{number}" if is_new else "")
    return f"{'edge' if isinstance(element, EdgePattern) else 'node'}#{number}"


def supposed_match(dependency: Dependency, site: Site) -> str:
    rule = dependency.rule
    is_renamed = any(site.members[name].name != name_text(name) for name in rule.variables)
    at = _at(site, rule.variables) if is_renamed else ""
    return f"Take a match of {name_text(rule.name)}: {_source(dependency)}{at and ', at'}{at}."


def supposed_violation(goal: Dependency) -> str:
    rule = goal.rule
    matches = "a match" if goal.window is None else "an earlier and a later match"
    lasting = f" for {duration_text(rule.grace)}" if rule.grace else ""
    return (
        f"Suppose that {expression_text(rule.require)} is not true{lasting} of {matches} of {_source(goal)}."
    )


def applied(dependency: Dependency, earlier: Site, later: Site) -> str:
    rule = dependency.rule
    at = _at(later, rule.variables)
    if dependency.window is not None and at:
        at = f"{_at(earlier, rule.variables)} and{at}"
    condition = "" if rule.where is None else f"if {expression_text(rule.where)}, then "
    return f"By {name_text(rule.name)}{at and ' at'}{at}: {condition}{expression_text(rule.require)}."


def generated(subpattern: Subpattern, site: Site, outer: Site) -> str:
    if STRAY_EDGE in site.members:
        subject = "an edge that keeps a match from being induced"
    else:
        subject = f"a match of {expression_text(subpattern)}"
    new = ", ".join(member.name for name, member in site.members.items() if name not in outer.members)
    at = _at(outer, filter(is_named, outer.members))
    return f"Generate {subject}{at and ' at'}{at}{new and ': '}{new}."


def stalled(mispredicted: Collection[str], is_incomplete: bool) -> str:
    if is_incomplete:
        return "it depends on how several `FOR` periods overlap, which the chase does not follow"
    if mispredicted:
        names = ", ".join(
            f"`{name}`" for name in sorted({each.removeprefix("DECIMAL ") for each in mispredicted})
        )
        return f"it depends on values of {names} that are beyond the solver"
    return "the solver's values are not ones that a graph can hold"


def endless(cycle: Sequence[str], generations: int) -> str:
    return f"the chase had not ended after {generations} generations, and {not_acyclic(cycle)}"


def not_acyclic(cycle: Sequence[str]) -> str:
    names = ", ".join(map(name_text, cycle))
    return f"the rules are not weakly acyclic: what {names} can generate calls for more"


def tolerated(rules: Iterable[Rule], used: Collection[str]) -> str:
    """A caveat for a proof that rests on rules with `TOLERATE`."""
    names = ", ".join(name_text(rule.name) for rule in rules if rule.tolerance and rule.name in used)
    return names and f"this takes {names} to have no violation at all, whatever `TOLERATE` allows"


def _source(dependency: Dependency) -> str:
    rule = dependency.rule
    where = "" if rule.where is None else f" WHERE {expression_text(rule.where)}"
    return pattern_text(rule.pattern, rule.variables) + where


def _at(site: Site, variables: Iterable[str]) -> str:
    bound = ", ".join(f"{name_text(name)}: {site.members[name].name}" for name in variables)
    return bound and f" ({bound})"
