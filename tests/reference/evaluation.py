"""The value of an expression for a match."""

from dataclasses import dataclass

from tests.reference.kinds import Element, as_item
from tests.reference.matching import bindings
from tests.reference.rules import Apply, Literal, Loop, Named, Property, Subpattern, Variable
from tests.reference.values import QUANTIFIERS, apply


@dataclass(eq=False)
class Match:
    graph: object
    binding: dict  # From a variable to its Element, and from an item's name to its value.
    repeatable: bool = False
    decimal: bool = False
    decimal_in_subpatterns: bool = False

    def binding_also(self, more):
        return Match(
            self.graph, self.binding | more, self.repeatable, self.decimal, self.decimal_in_subpatterns
        )

    def properties(self, element):
        return self.graph.graph[element.kind][element.id]

    def labels(self, element):
        """An edge has one."""
        if element.kind == "node":
            return sorted(self.graph.nodes[element.id]["labels"])
        return [self.graph.graph["label"][element.id]]


def extensions(match, paths, mode):
    """Each way to extend the match by all elements of the paths."""
    for binding, tests in bindings(paths, match.graph, mode, match.binding):
        extended = match.binding_also(binding)
        if all(evaluate(test, extended) for test in tests):
            yield extended


def evaluate(expression, match, later=None):
    """`LATER` reads the match `later`, and all else reads `match`."""
    if isinstance(expression, Apply):
        return _applied(expression.name, expression.operands, match, later)
    if isinstance(expression, Property):
        return _member(match.binding[expression.variable], expression.key, match)
    if isinstance(expression, Literal):
        return expression.value
    if isinstance(expression, Variable):
        return match.binding[expression.name]
    if isinstance(expression, Named):
        return evaluate(expression.definition, match, later)
    if isinstance(expression, Loop):
        return _looped(expression, match, later)
    assert isinstance(expression, Subpattern)
    decimal = match.decimal_in_subpatterns
    outer = Match(match.graph, match.binding, match.repeatable, decimal, decimal)
    count = sum(
        expression.where is None or evaluate(expression.where, inner) is True
        for inner in extensions(outer, expression.paths, "REPEATABLE" if match.repeatable else None)
    )
    return count if expression.kind == "COUNT" else count > 0


def _applied(name, operands, match, later):
    """An operand is evaluated only when the result needs it, since it may call a user's function."""
    if name == "SAME":
        return apply("=", evaluate(operands[0], match), evaluate(operands[0], later))
    if name in ("EARLIER", "LATER"):
        return evaluate(operands[0], later if name == "LATER" else match)
    if name in ("AND", "OR"):
        left = evaluate(operands[0], match, later)
        return left if left is (name == "OR") else apply(name, left, evaluate(operands[1], match, later))
    if name == "coalesce":
        values = (evaluate(operand, match, later) for operand in operands)
        return next((value for value in values if value is not None), None)
    if name in ("CASE", "CASE OF"):
        subject, *branches, otherwise = operands if name == "CASE OF" else (Literal(True), *operands)
        wanted = evaluate(subject, match, later)
        for when, then in zip(branches[::2], branches[1::2], strict=True):
            if wanted is not None and apply("=", evaluate(when, match, later), wanted):
                return evaluate(then, match, later)
        return evaluate(otherwise, match, later)
    values = [evaluate(operand, match, later) for operand in operands]
    if name == "ITEM":
        return _member(*values, match)
    if name in ("HAS", "labels", "type", "keys") and isinstance(values[0], Element):
        return _of_element(name, match, *values)
    return None if name == "HAS" else apply(name, *values, decimal=match.decimal)


def _member(owner, key, match):
    return apply("ITEM", match.properties(owner) if isinstance(owner, Element) else owner, key)


def _of_element(name, match, element, label_groups=()):
    labels = match.labels(element)
    if name == "HAS":
        return all(set(group) & set(labels) for group in label_groups)
    if name == "keys":
        return sorted(match.properties(element))
    if name == "labels":
        return labels if element.kind == "node" else None
    return labels[0] if element.kind == "edge" else None


def _looped(loop, match, later):
    items = evaluate(loop.source, match, later)
    if not isinstance(items, list):
        return None

    def value(expression, item):
        bound = {loop.item: item}
        return evaluate(expression, match.binding_also(bound), later and later.binding_also(bound))

    if loop.kind in QUANTIFIERS:
        return QUANTIFIERS[loop.kind](*[value(loop.where, item) for item in items])
    kept = [item for item in items if loop.where is None or value(loop.where, item) is True]
    return kept if loop.result is None else as_item([value(loop.result, item) for item in kept])
