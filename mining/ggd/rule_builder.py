"""A source and its targets as a rule. It names the anchors, and what its constraints read."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

from mining.ggd.sides import Form
from mining.output.rule_builder import (
    RuleBuilder,
    Term,
    all_of,
    indefinite,
    labels_along,
    listed,
    rule_name,
    variables_in,
)
from monitor.language.model import Constant, Expression, Pattern, Rule, Subpattern, unnamed


class _Phrases(RuleBuilder):
    def phrase(self, term: Term) -> str:
        """Two unconnected nodes must be told apart too."""
        return f"{self.noun(term.element)}'s {term.key}" if self.shape.labels[1:] else super().phrase(term)


def named_elements(source: Form) -> list[int]:
    """A rule's cases are the bindings of these."""
    read = () if source.is_inline else (n for each in source.constraints for n in each.elements)
    return sorted({*source.anchors, *read})


def extension_rule(source: Form, targets: Sequence[Form]) -> Rule:
    shape, anchors, constraints = source
    blanks, usual, named = map(unnamed, count()), RuleBuilder(shape).names, named_elements(source)
    names = [usual[element] if element in named else next(blanks) for element in shape.elements]
    builder = RuleBuilder(shape, names)
    pattern, where = builder.pattern, None
    if source.is_inline:
        (element, key), _, constant = constraints[0].literal
        pattern = _with_property(pattern, names[element], key, Constant(json.loads(constant)))
    elif constraints:
        where = all_of([each.condition(builder) for each in constraints])
    shared, taken = [names[anchor] for anchor in anchors], [names[element] for element in named]
    require = [part for target in targets for part in _demands(source, target, shared, taken, blanks)]
    forms = [source, *targets]
    words = [label for form in forms for label in labels_along(form.shape)]
    words += [term.key for form in forms for each in form.constraints for term in each.literal.terms]
    identity = [(form.shape, form.anchors, *(form.constraints or [None])) for form in forms]
    sentence = _sentence(source, targets)
    return Rule(
        rule_name([*map(shape.label, anchors), *words], "needed", identity),
        pattern,
        variables_in(pattern, taken),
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
    """Whether the target only adds constraints on the anchors to what the source has."""
    _, anchors, constraints = target
    is_on_anchors = bool(constraints) and all(each.elements <= {*anchors} for each in constraints)
    return is_on_anchors and source.implies(Form(target.shape, anchors))


def _demands(
    source: Form, target: Form, shared: Sequence[str], taken: Sequence[str], blanks: Iterator[str]
) -> list[Expression]:
    """The subpattern, and beside it the constraints that read the anchors alone."""
    shape, anchors, constraints = target
    outer, names = dict(zip(anchors, shared, strict=True)), list[str]()
    for element, usual in enumerate(RuleBuilder(shape).names):
        is_read = any(element in each.elements for each in constraints)
        is_junction = not shape.is_edge(element) and len(shape.edges_at(element)) > 1
        fresh = (
            name
            for name in (usual, *(f"{usual[0]}{n}" for n in range(2, 64)))
            if name not in (*taken, *names)
        )
        names.append(outer.get(element) or next(fresh if is_read or is_junction else blanks))
    builder = RuleBuilder(shape, names)
    outside = [each.condition(builder) for each in constraints if each.elements <= {*anchors}]
    inside = [each.condition(builder) for each in constraints if not each.elements <= {*anchors}]
    if _is_bare_condition(source, target):
        return outside
    nodes = tuple(replace(node, labels=()) if node.name in shared else node for node in builder.pattern.nodes)
    pattern = replace(builder.pattern, nodes=nodes)
    return [Subpattern("EXISTS", pattern, all_of(inside) if inside else None), *outside]


def _sentence(source: Form, targets: Sequence[Form]) -> str:
    shape, anchors, constraints = source
    builder = _Phrases(shape)
    nouns = [builder.noun(anchor) for anchor in anchors]
    facts = [builder.situation()] if shape.links else []
    facts += [each.phrase(builder) for each in constraints]
    if not facts and all(
        len(target.shape.links) == 1 and len(target.shape.labels) == 2 for target in targets
    ):
        return f"every {nouns[0]} has {listed(_edge_phrase(target) for target in targets)}"
    is_one_node = len(shape.elements) == 1
    subject = f"for every {nouns[0]}" if is_one_node else f"where {listed(facts)}"
    subject += f" in which {listed(facts)}" if is_one_node and facts else ""
    return f"{subject}, {'; and '.join(_consequence(source, target, nouns) for target in targets)}"


def _edge_phrase(target: Form) -> str:
    (source, end, label), shape = target.shape.links[0], target.shape
    way, far = ("to", end) if target.anchors[0] == source else ("from", source)
    phrase = f"{indefinite(label)} edge {way} {indefinite(shape.labels[far] or 'node')}"
    if not target.constraints:
        return phrase
    builder = RuleBuilder(shape, nouns={target.anchors[0]: shape.labels[target.anchors[0]] or "node"})
    return f"{phrase} (where {listed(each.phrase(builder) for each in target.constraints)})"


def _consequence(source: Form, target: Form, nouns: Sequence[str]) -> str:
    builder = RuleBuilder(target.shape, nouns=dict(zip(target.anchors, nouns, strict=True)))
    facts = [] if _is_bare_condition(source, target) else [builder.situation(target.anchors)]
    return listed(facts + [each.phrase(builder) for each in target.constraints])
