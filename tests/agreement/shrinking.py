"""Cuts a failing case down to one that a person can read."""

from dataclasses import replace
from functools import reduce

from tests.agreement.cases import Case
from tests.reference.grammar import parse_rules
from tests.reference.reads import calls_a_user
from tests.reference.rules import (
    Apply,
    Literal,
    Loop,
    Named,
    Subpattern,
    everything,
    rebuilt,
)
from tests.reference.users import PARTIAL_FUNCTIONS

MOST_TRIALS = 600


def shrink(case, fails):
    """A case for which `fails` is still true, with as few rules, events and properties as were found."""
    trials_left = MOST_TRIALS

    def attempt(rules, events):
        nonlocal case, trials_left
        trials_left -= 1
        if trials_left < 0 or not events or not fails(smaller := Case(rules, events)):
            return False
        case = smaller
        return True

    def drop_events():
        length = len(case.events)
        while length > 1:
            length = (length + 1) // 2
            for start in reversed(range(0, len(case.events), length)):
                attempt(case.rules, case.events[:start] + case.events[start + length :])

    def drop_properties():
        for key in sorted({key for event in case.events for key in event.get("props", {})}):
            attempt(case.rules, [_without(event, key) for event in case.events])

    if any(attempt([rule], case.events) for rule in case.rules):
        drop_events()
        while any(attempt([str(rule)], case.events) for rule in _simpler(*parse_rules(case.rules[0]))):
            pass
    drop_properties()
    drop_events()
    return case


def _without(event, key):
    if "props" not in event:
        return event
    return event | {"props": {other: value for other, value in event["props"].items() if other != key}}


def _pruned(expression):
    """The expression with one branch cut off, in each way. No call loses its guard."""
    if calls_a_user(expression, everything, PARTIAL_FUNCTIONS):
        return
    if isinstance(expression, Subpattern):
        if expression.where:
            yield from (replace(expression, where=where) for where in (None, *_pruned(expression.where)))
        if expression.result:
            yield from (replace(expression, result=result) for result in _pruned(expression.result))
    elif isinstance(expression, Loop) and expression.where:
        yield from (replace(expression, where=where) for where in _pruned(expression.where))
    elif isinstance(expression, Apply):
        operands = expression.operands
        if expression.name in ("AND", "OR", "||", "coalesce", "least", "greatest", "CASE", "CASE OF"):
            yield from operands
        for place, operand in enumerate(operands):
            for smaller in _pruned(operand):
                yield replace(expression, operands=(*operands[:place], smaller, *operands[place + 1 :]))


def _smaller(condition):
    """The condition without one of its parts, or with one of them pruned."""
    whole = [] if condition is None else _joined(condition)
    for place, part in enumerate(whole):
        for others in ([], *([smaller] for smaller in _pruned(part))):
            if kept := whole[:place] + others + whole[place + 1 :]:
                yield reduce(lambda left, right: Apply("AND", (left, right)), kept)


def _joined(condition):
    """As `parts`, but names stay."""
    if isinstance(condition, Apply) and condition.name == "AND":
        return [part for operand in condition.operands for part in _joined(operand)]
    return [condition]


def _without_name(rule, name):
    """With the name's expression spelt out in its places."""

    def spelt(expression):
        is_it = isinstance(expression, Named) and expression.name == name
        return expression.definition if is_it else rebuilt(expression, spelt)

    lets = tuple(Named(let.name, spelt(let.definition)) for let in rule.lets if let.name != name)
    return replace(rule, lets=lets, where=spelt(rule.where), require=spelt(rule.require))


def _simpler(rule):
    candidates = [
        replace(rule, grace=0),
        *(replace(rule, **{part: None}) for part in ("across", "mode", "arithmetic", "tolerance")),
    ]
    candidates += [_without_name(rule, let.name) for let in rule.lets]
    candidates += [replace(rule, where=where) for where in (None, *_smaller(rule.where))]
    candidates += [replace(rule, require=require) for require in (Literal(False), *_smaller(rule.require))]
    return [candidate for candidate in candidates if candidate != rule]
