"""What a rule reads of a match, which is what a violation shows."""

from tests.reference.rules import Apply, Property, Subpattern, Variable, free_variables, inside
from tests.reference.users import USER_FUNCTIONS


def reads_of(rule):
    """By their text: properties, labels, types and keys outside subpatterns, and the subpatterns."""
    found = (_read_by(one, rule) for expression in rule.expressions for one in inside(expression))
    return {str(read): read for read in found if read}


def _read_by(expression, rule):
    if isinstance(expression, Subpattern):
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
