"""The part of the language that the chase follows, and what is left of a rule that goes beyond it."""

from dataclasses import replace

from monitor.language.errors import quoted
from monitor.language.model import (
    NOW,
    Constant,
    Expression,
    History,
    Metadata,
    Operation,
    Rule,
    Subpattern,
    conjuncts,
    expressions_of,
    walk_deep,
)
from monitor.reasoning.budget import UndecidedError

_REPETITION = "a repetition"


def construct_in(*expressions: Expression) -> str | None:
    """The name of the first construct in them that is beyond the chase."""
    return next(filter(None, map(_construct, walk_deep(*expressions))), None)


def construct_in_premise(rule: Rule) -> str | None:
    """The same for what decides which matches a rule has."""
    if not rule.pattern.nodes:
        return "no `MATCH`"
    if rule.pattern.walks:
        return _REPETITION
    return construct_in(*expressions_of(rule.pattern), *conjuncts(rule.where))


def construct_in_rule(rule: Rule) -> str | None:
    return construct_in_premise(rule) or construct_in(rule.require)


def obstacle(*rules: Rule) -> str | None:
    """Why a question about these rules may be left undecided."""
    for rule in rules:
        if construct := construct_in_rule(rule):
            return f"rule {quoted(rule.name)} has {construct}, which is beyond the reasoner"
    return None


def with_obstacle(error: UndecidedError, *rules: Rule) -> str:
    return ", and ".join(filter(None, [obstacle(*rules), str(error)]))


def weakened(rule: Rule) -> Rule | None:
    """Without the parts of `REQUIRE` that are beyond the chase. None if its matches are beyond it.

    It has the rule's matches, and each of its violations is one of the rule.
    """
    if construct_in_premise(rule):
        return None
    demands = conjuncts(rule.require)
    kept = tuple(part for part in demands if not construct_in(part))
    if len(kept) == len(demands):
        return rule
    require = Operation("AND", kept) if len(kept) > 1 else next(iter(kept), Constant(True))
    return replace(rule, require=require, across=rule.window, lets=())


def time_construct(part: Expression) -> str | None:
    """Its name, if this part by itself reads the clock or the past."""
    match part:
        case History(kind):
            return "`previous`" if kind == "PREVIOUS" else "`OVER`"
        case Metadata(part="updated"):
            return "`updated`"
    return "`now()`" if part == NOW else None


def _construct(part: Expression) -> str | None:
    if not isinstance(part, Subpattern):
        return time_construct(part)
    if part.term is not None:
        return "`COUNT` with `RETURN`" if part.kind == "COUNT" else f"`{part.kind}`"
    if part.pattern.walks:
        return _REPETITION
    is_nesting = any(isinstance(inner, Subpattern) for inner in walk_deep(*part.expressions))
    return "a nested subpattern" if is_nesting else None
