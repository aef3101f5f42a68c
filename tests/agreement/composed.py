"""The families of aggregates, paths and time. Each stresses one, and draws on the other two."""

from dataclasses import replace

from tests.agreement import aggregates, walks
from tests.agreement.clauses import any_mode, any_window, named_pattern, rule_text, sometimes
from tests.agreement.conditions import ORDERINGS, Conditions, pick
from tests.agreement.draws import Draw
from tests.agreement.patterns import Scope
from tests.reference.grammar import parse_expression
from tests.reference.rules import Repetition, everything

TOLERANCES = ["0", "1", "3", "0%", "2.5%", "50%", "100%"]


def aggregate(rng, size):
    draw = Draw(rng, 0.08, 0.08, has_history=rng.random() < 0.3, may_scan=size.nodes <= 16)

    def test(draw, scope):
        if scope.elements and rng.random() < 0.2:
            return aggregates.whole_graph_test(draw, scope)
        depth = rng.choice([1, 1, 1, 1, 2, 2, 3, 4] if size.nodes <= 8 else [1, 1, 1, 2])
        return aggregates.subpattern_test(draw, scope, depth)

    return _rule(draw, size, test, aggregates.aggregate, walking_share=0.04)


def path(rng, size):
    draw = Draw(rng, 0.9, 0.05, has_history=rng.random() < 0.3, may_scan=size.nodes <= 16)

    def test(draw, scope):
        if scope.nodes and rng.random() < 0.6:
            return walks.reach_test(draw, scope)
        return aggregates.subpattern_test(draw, scope, 2 if size.nodes <= 8 and rng.random() < 0.15 else 1)

    return _rule(draw, size, test, aggregates.aggregate, walking_share=0.4)


def time(rng, size):
    draw = Draw(rng, 0.12, 0.9, has_history=rng.random() < 0.5, may_scan=size.nodes <= 16)

    def test(draw, scope):
        if rng.random() < (0.65 if scope.elements else 0.25):
            return draw.time_test(scope, may_aggregate=True)
        return aggregates.subpattern_test(draw, scope, 2 if size.nodes <= 8 and rng.random() < 0.15 else 1)

    def value(draw, scope):
        return draw.past_value(scope) if rng.random() < 0.75 else aggregates.aggregate(draw, scope)

    return _rule(draw, size, test, value, walking_share=0.05)


def _rule(draw, size, test, value, walking_share):
    """`test` makes a condition of the family, and `value` something for two matches to compare."""
    rng, shape, mode = draw.rng, draw.rng.random(), any_mode(draw.rng)
    is_pair, is_walking = shape > 0.78, shape >= 0.1 and rng.random() < walking_share
    where, across = [], ""
    if shape < 0.1:
        mode, paths, scope = "", "", Scope()
    elif is_walking:
        paths, scope = walks.walking_pattern(draw, is_small=is_pair or size.nodes > 8)
    elif shape < 0.18 and size.nodes <= 16:
        paths, scope = "(a:A), (b:B)", Scope(["a", "b"])
        where.append(rng.choice(["a.x = b.x", "a.x = b.x AND a.v < b.v", "abs(a.v - b.v) <= 1"]))
    else:
        paths, scope = named_pattern(rng, size, mode, [1, 1, 1, 2, 2], max(12, size.nodes))

    if is_pair:
        where.append(rng.choice([*[f"SAME {rng.choice(scope.nodes)}"] * 3, f"SAME {scope.nodes[0]}.x"]))
        require, across = _pair_require(draw, scope, test, value, where), any_window(rng)
    elif is_walking and rng.random() < 0.7:
        require = rng.choice(["false", Conditions(rng, scope).test()])
    elif rng.random() < 0.2:
        where.append(test(draw, scope))
        require = rng.choice(["false", Conditions(rng, scope).test() if paths else test(draw, scope)])
    else:
        where += sometimes(rng, 0.1 * bool(paths), Conditions(rng, scope).test)
        require = test(draw, scope)

    if mode == "INDUCED" and any(map(_has_a_walk, [*where, require, f"EXISTS {{ {paths} }}"])):
        mode = ""
    text = rule_text(rng, mode, paths, where, [require], across)
    return f"{text[:-1]} TOLERATE {rng.choice(TOLERANCES)};" if rng.random() < 0.25 else text


def _has_a_walk(text):
    return any(isinstance(found, Repetition) for found in everything(parse_expression(text)))


def _pair_require(draw, scope, test, value, where):
    """It may add to `where`. No part that relates two matches reads the clock."""
    rng, related = draw.rng, value(replace(draw, has_clock=False), scope)
    where += sometimes(rng, 0.3, lambda: f"{rng.choice(['', 'EARLIER', 'LATER'])}({test(draw, scope)})")
    return pick(
        rng,
        lambda: f"SAME {related}",
        lambda: f"LATER({related}) {rng.choice(ORDERINGS)} {rng.choice(['', 'EARLIER'])}({related})",
        lambda: f"{rng.choice(['EARLIER', 'LATER'])}({test(draw, scope)})",
        lambda: test(draw, scope),
    )
