"""Works expressions, `LET` and an arithmetic into a finished rule, wherever they may stand."""

from dataclasses import replace

from tests.agreement.expressions import Expressions, of_one
from tests.agreement.patterns import Scope
from tests.reference.grammar import parse_expression, parse_rules
from tests.reference.rules import (
    Apply,
    Literal,
    Named,
    Over,
    Property,
    Repetition,
    Subpattern,
    Variable,
    everything,
    free_variables,
    is_call,
    is_clock_comparison,
    is_pair_part,
    reads_now,
    rebuilt,
)

NAMES = ["z", "total", "date", "left", "Sum"]  # Functions and keywords reserve no name.
INEXACT = ("distance", "jaro_winkler")


def mixed(make_rule, share, adds_expressions=True):
    """A maker of rules like this one, which reworks that share of them."""

    def make(rng, size):
        text = make_rule(rng, size)
        if rng.random() >= share:
            return text
        [rule] = parse_rules(f"RULE r {text}")
        if adds_expressions and rule.variables:
            rule = _with_expressions(rng, rule)
        rule = _with_names(rng, rule) if rng.random() < 0.7 else rule
        rule = replace(rule, arithmetic=rng.choice([None, None, "decimal", "decimal", "double"]))
        return str(rule).removeprefix("RULE r ")

    return make


def _scope(paths):
    nodes, edges = (dict.fromkeys(one.name for path in paths for one in path[start::2]) for start in (0, 1))
    return Scope(list(filter(None, nodes)), list(filter(None, edges)))


def _changed(rule, change):
    return replace(rule, where=rule.where and change(rule.where), require=change(rule.require))


def _is_sealed(expression):
    """These see few variables or none, so nothing is worked into them."""
    return isinstance(expression, Over | Repetition) or is_call(expression, "previous")


def _with_expressions(rng, rule):
    """Some properties give way to expressions of their kind, and some conditions gain a test."""

    def with_test(condition, scope, is_inner):
        if rng.random() >= 0.25:
            return condition
        test = parse_expression(Expressions(rng, scope, is_inner=is_inner).test())
        return Apply(rng.choice(["AND", "OR"]), (condition, test)) if condition else test

    def change(expression, scope, is_inner):
        if _is_sealed(expression) or is_clock_comparison(expression):
            return expression
        if isinstance(expression, Property) and expression.key in "xvsw" and rng.random() < 0.3:
            read = of_one(rng, expression.variable, scope, is_inner)
            make = {"s": read.text, "w": read.texts}.get(expression.key, read.number)
            return parse_expression(make(1))
        if isinstance(expression, Subpattern):
            scope += _scope(expression.paths)
            inner = rebuilt(expression, lambda child: change(child, scope, True))
            return replace(inner, where=with_test(inner.where, scope, True))
        return rebuilt(expression, lambda child: change(child, scope, is_inner))

    scope = _scope(rule.paths)
    rule = _changed(rule, lambda condition: change(condition, scope, False))
    if rule.window and reads_now(rule.require):  # An OR could make it relate two matches.
        return rule
    return replace(rule, require=with_test(rule.require, scope, False))


def _can_be_named(expression, rule):
    if isinstance(expression, Variable | Repetition) or not free_variables(expression) <= set(rule.variables):
        return False
    if isinstance(expression, Literal):
        return isinstance(expression.value, int | float)
    # The language does not say whether a pair rule is split at an AND that has a name.
    is_split = isinstance(expression, Apply) and expression.name == "AND" and is_pair_part(expression)
    return not is_split and not (isinstance(expression, Apply) and expression.name in INEXACT)


def _with_names(rng, rule):
    """Some expressions move to `LET`, each from all the places where it stands."""
    found = [one for top in rule.conditions for one in everything(top) if _can_be_named(one, rule)]
    weights = [4 if isinstance(one, Subpattern) else 0.2 if isinstance(one, Literal) else 1 for one in found]
    chosen = set(map(repr, rng.choices(found, weights, k=rng.randint(1, 4)))) if found else set()
    lets, names = {let.name: let for let in rule.lets}, iter(NAMES)

    def name(expression):
        key, named = repr(expression), expression if _is_sealed(expression) else rebuilt(expression, name)
        if key in chosen and key not in lets:
            lets[key] = Named(next(names), named)
        return lets.get(key, named)

    rule = _changed(rule, name)
    if rule.variables and rng.random() < 0.15:
        lets[None] = Named("unused", parse_expression(Expressions(rng, _scope(rule.paths)).key()))
    return replace(rule, lets=tuple(lets.values()))
