"""A source and its targets as a rule. Only the anchors are named, so a violation is a node or a pair."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

from mining.ggd.sides import Form
from mining.output.rule_builder import (
    RuleBuilder,
    all_of,
    indefinite,
    labels_along,
    listed,
    rule_name,
    variables_in,
)
from monitor.language.model import Constant, Expression, Pattern, Rule, Subpattern, unnamed


def extension_rule(source: Form, targets: Sequence[Form]) -> Rule:
    shape, anchors, constraint = source
    blanks, usual = map(unnamed, count()), RuleBuilder(shape).names
    names = [usual[element] if element in anchors else next(blanks) for element in shape.elements]
    builder = RuleBuilder(shape, names)
    pattern, where = builder.pattern, None
    if constraint and constraint.elements <= {*anchors}:
        where = constraint.condition(builder)
    elif constraint:
        (element, key), _, constant = constraint.literal
        pattern = _with_property(pattern, names[element], key, Constant(json.loads(constant)))
    shared = [names[anchor] for anchor in anchors]
    require = [_demand(source, target, shared, blanks) for target in targets]
    forms = [source, *targets]
    words = [label for form in forms for label in labels_along(form.shape)]
    words += [term.key for form in forms if form.constraint for term in form.constraint.literal.terms]
    sentence = _sentence(source, targets)
    return Rule(
        rule_name([*map(shape.label, anchors), *words], "needed", forms),
        pattern,
        variables_in(pattern, shared),
        all_of(require),
        where,
        description=sentence[0].upper() + sentence[1:],
    )


def _with_property(pattern: Pattern, name: str, key: str, value: Constant) -> Pattern:
    return Pattern(
        tuple(
            replace(node, properties=((key, value),)) if node.name == name else node for node in pattern.nodes
        ),
        tuple(
            replace(edge, properties=((key, value),)) if edge.name == name else edge for edge in pattern.edges
        ),
    )


def _is_bare_condition(source: Form, target: Form) -> bool:
    """Whether the target only adds a constraint on the anchors to what the source has."""
    _, anchors, constraint = target
    return bool(
        constraint and constraint.elements <= {*anchors} and source.implies(Form(target.shape, anchors))
    )


def _demand(source: Form, target: Form, shared: Sequence[str], blanks: Iterator[str]) -> Expression:
    shape, anchors, constraint = target
    outer, names = dict(zip(anchors, shared, strict=True)), list[str]()
    for element, usual in enumerate(RuleBuilder(shape).names):
        is_read = constraint is not None and element in constraint.elements
        is_junction = not shape.is_edge(element) and len(shape.edges_at(element)) > 1
        fresh = (
            name
            for name in (usual, *(f"{usual[0]}{n}" for n in range(2, 64)))
            if name not in (*shared, *names)
        )
        names.append(outer.get(element) or next(fresh if is_read or is_junction else blanks))
    builder = RuleBuilder(shape, names)
    condition = constraint.condition(builder) if constraint else None
    if condition and _is_bare_condition(source, target):
        return condition
    nodes = tuple(replace(node, labels=()) if node.name in shared else node for node in builder.pattern.nodes)
    return Subpattern("EXISTS", replace(builder.pattern, nodes=nodes), condition)


def _sentence(source: Form, targets: Sequence[Form]) -> str:
    shape, anchors, constraint = source
    builder = RuleBuilder(shape)
    nouns = [builder.noun(anchor) for anchor in anchors]
    facts = [builder.situation()] if shape.links else []
    facts += [constraint.phrase(builder)] if constraint else []
    if not facts and all(
        len(target.shape.links) == 1 and len(target.shape.labels) == 2 for target in targets
    ):
        return f"every {nouns[0]} has {listed(_edge_phrase(target) for target in targets)}"
    subject = (
        f"where {listed(facts)}" if shape.links else listed([f"for every {nouns[0]}", *facts], "in which")
    )
    return f"{subject}, {'; and '.join(_consequence(source, target, nouns) for target in targets)}"


def _edge_phrase(target: Form) -> str:
    (source, end, label), shape = target.shape.links[0], target.shape
    way, far = ("to", end) if target.anchors[0] == source else ("from", source)
    phrase = f"{indefinite(label)} edge {way} {indefinite(shape.labels[far] or 'node')}"
    if not target.constraint:
        return phrase
    builder = RuleBuilder(shape, nouns={target.anchors[0]: shape.labels[target.anchors[0]] or "node"})
    return f"{phrase} (where {target.constraint.phrase(builder)})"


def _consequence(source: Form, target: Form, nouns: Sequence[str]) -> str:
    builder = RuleBuilder(target.shape, nouns=dict(zip(target.anchors, nouns, strict=True)))
    facts = [] if _is_bare_condition(source, target) else [builder.situation(target.anchors)]
    return listed(facts + ([target.constraint.phrase(builder)] if target.constraint else []))
