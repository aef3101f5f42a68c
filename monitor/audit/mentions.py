"""The labels and properties that a rule names, and whether it expects the data to have them."""

from collections.abc import Iterator
from typing import NamedTuple

from monitor.audit.profile import Selector
from monitor.language.model import (
    Call,
    Constant,
    Expression,
    History,
    Operation,
    Pattern,
    Place,
    Property,
    Rule,
    Subpattern,
    conjuncts,
    label_test,
    walk_deep,
    walk_rule,
)
from monitor.language.scopes import Scope, scopes
from monitor.plans.terms import comparisons, number_in

MAY_BE_EMPTY = "`{may_be_empty: true}`"


class Mention(NamedTuple):
    owner: Selector
    name: str
    is_label: bool
    may_lack: bool  # Whether the rule makes sense of data that never has it.
    place: Place | None
    is_optional: bool = False  # Whether the rule tests it for null.


def mentions(rule: Rule) -> list[Mention]:
    """Each name once, where it first stands."""
    found: dict[tuple[Selector | bool, str], Mention] = {}
    for each in _mentions(rule):
        first = found.setdefault(
            key := (each.owner.of_edge if each.is_label else each.owner, each.name), each
        )
        found[key] = first._replace(may_lack=first.may_lack and each.may_lack)
    return [*found.values()]


def may_be_empty(rule: Rule) -> bool:
    return dict(rule.annotations).get("may_be_empty", "").lower() == "true"


def selector_in(scope: Scope, variable: str) -> Selector:
    """With the labels that it has around the scope, and those that it has inside."""
    own = [Selector.of(each).labels for each in scope.pattern.elements if each.name == variable]
    selector = Selector.of(scope.elements[variable])
    return selector._replace(labels=tuple(dict.fromkeys(sum(own, selector.labels))))


def _mentions(rule: Rule) -> Iterator[Mention]:
    dispensable = {id(pattern) for pattern in _dispensable_patterns(rule)}
    optional = {part for each in walk_rule(rule) for part in _tested_for_null(each)}
    forbids_all = rule.require == Constant(False) or may_be_empty(rule)
    for scope in scopes(rule):
        may_lack = forbids_all or id(scope.pattern) in dispensable
        for element in scope.pattern.elements:
            owner = selector_in(scope, element.name)
            for group in Selector.of(element).labels:
                yield from (Mention(owner, name, True, may_lack, element.place) for name in group)
            yield from (Mention(owner, key, False, may_lack, element.place) for key, _ in element.properties)
        for part in scope.parts:
            if isinstance(part, Property):
                owner = selector_in(scope, part.variable)
                yield Mention(
                    owner, part.key, False, may_lack or part in optional, part.place, part in optional
                )
            elif isinstance(part, Operation) and part.operator == "HAS LABELS":
                read, groups = label_test(part)
                owner = Selector.of(scope.elements[read.variable])._replace(labels=())
                may_lack_it = may_lack or Operation("NOT", (part,)) in walk_rule(rule)
                yield from (
                    Mention(owner, name, True, may_lack_it, part.place) for group in groups for name in group
                )


def _dispensable_patterns(rule: Rule) -> Iterator[Pattern]:
    """Those that the rule wants to have no match, or whose lack of one it reports, and all inside them."""
    found: list[Expression] = [each for each in conjuncts(rule.require) if isinstance(each, Subpattern)]
    for part in walk_deep(*conjuncts(rule.where), rule.require, *rule.named_values):
        if isinstance(part, Operation) and part.operator == "NOT":
            found += part.operands
        for counted, operator, limit in comparisons(part):
            if (operator, number_in(limit)) in (("=", 0), ("<=", 0), ("<", 1)):
                found.append(counted)
    for pattern in (each.pattern for each in walk_deep(*found) if isinstance(each, Subpattern)):
        yield pattern
        yield from (edge.repetition.step for edge in pattern.edges if edge.repetition)


def _tested_for_null(part: Expression) -> list[Expression]:
    match part:
        case Operation("IS NULL" | "IS NOT NULL", operands) | Call("coalesce", operands):
            return [each.term if isinstance(each, History) else each for each in operands]
    return []
