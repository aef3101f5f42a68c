"""Asserts that a violation's `paths` are real walks, and the best ones where the shape is simple."""

from tests.reference.evaluation import evaluate, steps
from tests.reference.matching import node_fits
from tests.reference.rules import Literal, Named, Subpattern, inside, is_call, parts, repetitions
from tests.reference.walks import best_walk, is_walk


def assert_walks_shown(rule, sighting, violation):
    shown = [tuple(walk) for walk in getattr(violation, "paths", None) or ()]
    if sighting is None:
        assert not shown, f"a closed line has walks: {violation}"
        return
    match = sighting.source
    for walk in shown:
        assert any(_is_walk_of(*ends, match, walk) for ends in _outermost(rule)), (
            f"{walk} is no walk of the rule in {violation}"
        )
    of_match, of_subpatterns = expected_walks(rule, match)
    rest = iter(shown)
    assert all(walk in rest for walk in of_match), f"the walks should have {of_match} in order in {violation}"
    assert set(of_subpatterns) <= set(shown), f"the walks should have {of_subpatterns} in {violation}"


def expected_walks(rule, match):
    """Those of the simple shapes: in MATCH, and in subpatterns."""
    of_match = [
        _best(left, repetition, right, match)
        for left, repetition, right in repetitions(rule.paths)
        if (left.name and right.name) or _is_simple_end(left, right, rule)
    ]
    of_subpatterns = [
        _best(*found.paths[0], match)
        for found in ([] if rule.window else _unwanted(rule))
        if _is_simple(found, rule) and evaluate(found, match)
    ]
    return of_match, of_subpatterns


def _outermost(rule):
    found = (one for top in (rule.pattern, *rule.expressions) for one in inside(top))
    return [triple for one in found if isinstance(one, Subpattern) for triple in repetitions(one.paths)]


def _unwanted(rule):
    """What the violation would not exist without: an EXISTS of WHERE, and a NOT EXISTS of REQUIRE."""
    negated = [part.operands[0] for part in parts(rule.require) if is_call(part, "NOT")]
    for found in (*parts(rule.where), *negated):
        while isinstance(found, Named):
            found = found.definition
        if isinstance(found, Subpattern) and found.kind == "EXISTS":
            yield found


def _is_simple(subpattern, rule):
    [path, *others] = subpattern.paths
    if subpattern.where or others or len(path) != 3 or not repetitions([path]):
        return False
    bound = [end for end in path[::2] if end.name in rule.variables]
    return bool(bound) and all(end in bound or _is_free(end) for end in path[::2])


def _is_simple_end(left, right, rule):
    """Elsewhere an unnamed node has other edges, or must differ from other nodes."""
    [path, *others] = rule.paths
    is_first, is_last = left is path[0] and right.name, right is path[-1] and left.name
    return not others and ((is_first and _is_free(left)) or (is_last and _is_free(right)))


def _is_free(node):
    return not node.name and all(isinstance(value, Literal) for _, value in node.properties)


def _ends(node, match):
    if node.name in match.binding:
        return [match.binding[node.name].id]
    return [one for one in match.graph if node_fits(node, match.graph, one)]


def _as_shown(left, repetition, right, match):
    """The steps, sources and targets. Only a repeated edge that points left is shown from the right."""
    found, sources, targets = steps(repetition, match), _ends(left, match), _ends(right, match)
    if repetition.is_edge and repetition.step[1].arrow == "<-":
        return {step[::-1] for step in found}, targets, sources
    return found, sources, targets


def _is_walk_of(left, repetition, right, match, walk):
    found, sources, targets = _as_shown(left, repetition, right, match)
    return walk and walk[0] in sources and walk[-1] in targets and is_walk(repetition, found, walk)


def _best(left, repetition, right, match):
    found, sources, targets = _as_shown(left, repetition, right, match)
    return best_walk(repetition, found, match.graph, sources, targets)
