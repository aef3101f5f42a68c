"""What a rule reads of a match, which is what a violation shows."""

from tests.reference.rules import (
    Apply,
    Over,
    Property,
    Subpattern,
    Variable,
    children,
    free_variables,
    inside,
    is_call,
    is_clock_comparison,
)
from tests.reference.users import USER_FUNCTIONS


def reads_of(rule):
    """By their text: properties, labels, types, keys, the past and the clock, and outermost subpatterns."""
    found = (_read_by(one, rule) for expression in rule.expressions for one in _in_the_present(expression))
    return {str(read): read for read in found if read}


def _in_the_present(expression):
    yield expression
    if not (isinstance(expression, Subpattern | Over) or is_call(expression, "previous")):
        for child in children(expression):
            yield from _in_the_present(child)


def is_computed(expression):
    """Whether it is a read with expressions of its own, and so with more than one spelling."""
    return isinstance(expression, Subpattern | Over) or is_clock_comparison(expression)


def _read_by(expression, rule):
    if is_computed(expression) or is_call(expression, "previous", "updated"):
        return None if reads_an_item(expression, rule) else expression
    if isinstance(expression, Property):
        return expression if expression.variable in rule.variables else None
    if isinstance(expression, Apply) and expression.name in ("HAS", "labels", "type", "keys"):
        owner = expression.operands[0]
        if isinstance(owner, Variable) and owner.name in rule.variables:
            of_labels = "labels" if owner.name in rule.nodes else "type"
            if expression.name in ("HAS", of_labels, "keys"):
                return Apply("keys" if expression.name == "keys" else of_labels, (owner,))
    return None


def reads_an_item(subpattern, rule):
    """Then it has no one value for a match."""
    return not free_variables(subpattern) <= set(rule.variables)


def calls_a_user(expression, walk=inside, functions=USER_FUNCTIONS):
    return any(isinstance(found, Apply) and found.name in functions for found in walk(expression))
