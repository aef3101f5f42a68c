"""The value of an expression for a match."""

from dataclasses import dataclass, replace

from tests.reference.aggregates import aggregate
from tests.reference.kinds import Element, as_item
from tests.reference.matching import bindings
from tests.reference.past import previous, samples, updated
from tests.reference.rules import (
    Apply,
    Literal,
    Loop,
    Named,
    Over,
    Property,
    Subpattern,
    Variable,
    free_variables,
    is_clock_comparison,
    names_in,
)
from tests.reference.values import QUANTIFIERS, apply
from tests.reference.walks import joined_pairs

MOST_REMEMBERED = 20_000
_remembered = {}


@dataclass(eq=False)
class Match:
    graph: object
    binding: dict  # From a variable to its Element, and from an item's name to its value.
    repeatable: bool = False
    decimal: bool = False
    rule_is_decimal: bool = False  # The note on rounding tries another `decimal`, but not everywhere.
    now: int | None = None
    variables: tuple = ()  # Those of MATCH.

    def binding_only(self, binding):
        return Match(
            self.graph, binding, self.repeatable, self.decimal, self.rule_is_decimal, self.now, self.variables
        )

    def binding_also(self, more):
        return self.binding_only(self.binding | more)

    def outermost(self):
        return self.binding_only({name: self.binding[name] for name in self.variables})

    def in_own_arithmetic(self):
        return self if self.decimal == self.rule_is_decimal else replace(self, decimal=self.rule_is_decimal)

    def properties(self, element):
        return self.graph.graph[element.kind][element.id]

    def labels(self, element):
        """An edge has one."""
        if element.kind == "node":
            return sorted(self.graph.nodes[element.id]["labels"])
        return [self.graph.graph["label"][element.id]]


def _once(search, searched, match, *options):
    """Nested subpatterns and judging every millisecond repeat the same search very often."""
    bound = repr([match.binding.get(name) for name in searched.mentions])
    setting = match.graph, searched.is_timed and match.now, match.repeatable, match.decimal, match.variables
    key = search, searched.key, bound, setting, options
    if key not in _remembered:
        if len(_remembered) > MOST_REMEMBERED:
            _remembered.clear()
        _remembered[key] = search(searched, match, *options)
    return _remembered[key]


def extensions(match, pattern, mode):
    """Each way to extend the match by all elements of a subpattern's paths."""
    for binding, tests in _once(_bindings, pattern.bare, match, mode):
        extended = match.binding_also(binding)
        if all(evaluate(test, extended) for test in tests):
            yield extended


def _bindings(pattern, match, mode):
    def reach(repetition):
        return _once(_reach, repetition, _unbound(match))

    outer = {name: match.binding[name] for name in names_in(pattern.paths) if name in match.binding}
    return list(bindings(pattern.paths, match.graph, mode, outer, reach))


def _unbound(match):
    return replace(match, binding={}, variables=())


def _reach(repetition, match):
    return joined_pairs(repetition, _once(_steps, repetition, match), match.graph)


def steps(repetition, match):
    """Each way to take one step, as its ids from left to right."""
    return _once(_steps, repetition, _unbound(match))


def _steps(repetition, match):
    names = [element.name or (0, place) for place, element in enumerate(repetition.step)]
    return {
        tuple(found.binding[name].id for name in names)
        for found in extensions(match, Subpattern("EXISTS", (repetition.step,), None), "REPEATABLE")
        if repetition.where is None or evaluate(repetition.where, found) is True
    }


def evaluate(expression, match, later=None):
    """`LATER` reads the match `later`, and all else reads `match`."""
    if isinstance(expression, Apply):
        if match.decimal != match.rule_is_decimal and is_clock_comparison(expression):
            match = match.in_own_arithmetic()
        return _applied(expression.name, expression.operands, match, later)
    if isinstance(expression, Property):
        return _member(match.binding[expression.variable], expression.key, match)
    if isinstance(expression, Literal):
        return expression.value
    if isinstance(expression, Variable):
        return match.binding[expression.name]
    if isinstance(expression, Named):
        return evaluate(expression.definition, match.outermost(), later and later.outermost())
    if isinstance(expression, Loop):
        return _looped(expression, match, later)
    if isinstance(expression, Over):
        return _over(expression, match.in_own_arithmetic())
    assert isinstance(expression, Subpattern)
    return _once(_aggregated, expression, match.in_own_arithmetic())


def _aggregated(subpattern, match):
    terms = []
    for inner in extensions(match, subpattern, "REPEATABLE" if match.repeatable else None):
        if subpattern.where is None or evaluate(subpattern.where, inner) is True:
            terms.append(evaluate(subpattern.result, inner) if subpattern.result else True)
    return aggregate(subpattern.kind, terms, subpattern.distinct)


def _over(over, match):
    [variable] = free_variables(over.term)
    graphs = samples(match.binding[variable], match.graph, after=match.now - over.duration)
    terms = [evaluate(over.term, replace(match, graph=graph)) for graph in graphs]
    return aggregate(over.kind, terms, over.distinct)


def _applied(name, operands, match, later):
    """An operand is evaluated only when the result needs it, since it may call a user's function."""
    if name == "SAME":
        return apply("=", evaluate(operands[0], match), evaluate(operands[0], later))
    if name in ("EARLIER", "LATER"):
        return evaluate(operands[0], later if name == "LATER" else match)
    if name == "now":
        return match.now
    if name == "updated":
        return updated(evaluate(operands[0], match), match.graph)
    if name == "previous":
        return previous(match.binding[operands[0].variable], operands[0].key, match.graph)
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
