"""Random reads of the clock and of the past, as text. `draw` is the rule's `Draw`."""

from tests.agreement.aggregates import compared, term
from tests.agreement.conditions import COMPARISONS, ORDERINGS, Conditions, pick
from tests.agreement.patterns import Scope
from tests.reference.aggregates import AGGREGATES

DURATIONS = ["1", "2", "3ms", "5", "8", "13"]


def _moment(draw, scope, may_aggregate):
    rng = draw.rng
    if scope.elements and (not may_aggregate or rng.random() < 0.8):
        element, other = rng.choices(scope.elements, k=2)
        moments = [f"{element}.due", f"updated({element})"] * 3 + [
            f"least({element}.due, updated({other}) + 3)"
        ]
        moments += [f"previous({element}.due)", f"MAX({element}.due OVER 8)"] * draw.has_history
        return rng.choice(moments)
    node = draw.name("m")
    paths = f"({rng.choice(scope.nodes)}){draw.link()}({node})" if scope.nodes else f"({node}:A)"
    result = rng.choice([f"{node}.due", f"updated({node})"])
    return f"{rng.choice(['MAX', 'MIN', 'AVG'])} {{ {paths} RETURN {result} }}"


def _clock_comparison(draw, scope, may_aggregate):
    rng, moment = draw.rng, _moment(draw, scope, may_aggregate)
    spans = [*DURATIONS, "0", "2.5", "0.1"]
    span = (
        Conditions(rng, scope).prop("x", "v") if scope.elements and rng.random() < 0.15 else rng.choice(spans)
    )
    sides = rng.choice(
        [
            ("now()", moment),
            ("now()", f"{moment} + {span}"),
            (f"now() - {moment}", span),
            (f"now() - {span}", moment),
            (f"{moment} - now()", span),
            (f"{span} + now()", f"{moment} + 4"),
            (f"{span} - (now() - {moment})", "0"),
            (f"now() - {moment} - {span}", "1"),
        ]
    )
    return f" {rng.choice(ORDERINGS)} ".join(rng.sample(sides, 2))


def clock_test(draw, scope, may_aggregate):
    rng, read = draw.rng, Conditions(draw.rng, scope)
    test, other = (_clock_comparison(draw, scope, may_aggregate) for _ in range(2))
    moment = _moment(draw, scope, may_aggregate)
    return rng.choice(
        [
            *[test] * 7,
            f"NOT ({test})",
            f"({test} OR {read.prop('ok')})",
            f"({test} OR {other})",
            f"({moment} <= now() AND now() < {moment} + {rng.choice(DURATIONS)})",
            f"CASE WHEN {test} THEN {read.prop('x')} ELSE 2 END > 1",
            f"CASE WHEN {read.prop('ok')} THEN {test} ELSE {other} END",
            f"({test}) = {read.prop('ok')}",
            f"coalesce({test}, true)",
        ]
    )


def _over(rng, scope):
    sampled = term(rng, Scope([rng.choice(scope.elements)]), Scope())
    distinct = "DISTINCT " * (rng.random() < 0.25)
    return f"{rng.choice(AGGREGATES)}({distinct}{sampled} OVER {rng.choice([*DURATIONS, '1s'])})"


def past_value(draw, scope):
    rng, element = draw.rng, draw.rng.choice(scope.elements)
    if not draw.has_history:
        return f"updated({element}) % 3"
    return rng.choice([f"previous({element}.{rng.choice('xxvp')})", _over(rng, scope)])


def past_test(draw, scope):
    rng, key = draw.rng, draw.rng.choice(["x", "x", "y", "v", "s", "ok", "l"])
    element, other = rng.choices(scope.elements, k=2)
    if not draw.has_history:
        left, right = f"updated({element})", rng.choice([f"{other}.due", f"updated({other})"])
        return rng.choice(
            [f"{left} {rng.choice(ORDERINGS)} {other}.due", f"({left} + {right} + {left}) % 2 = 0"]
        )
    before = f"previous({element}.{key})"
    return pick(
        rng,
        lambda: f"{before} IS {rng.choice(['', 'NOT '])}NULL",
        lambda: f"{before} {rng.choice(COMPARISONS)} {other}.{key}",
        lambda: f"[previous({element}.x), {element}.x] IN [[0, 1], [1, 2], [null, 1]]",
        lambda: f"abs({element}.v - previous({element}.v)) <= 3",
        *[lambda: compared(rng, _over(rng, scope), scope)] * 4,
    )
