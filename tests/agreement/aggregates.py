"""Random aggregates, and tests of them, as text. `draw` is the rule's `Draw`."""

from tests.agreement.conditions import COMPARISONS, ORDERINGS, Conditions, pick
from tests.agreement.patterns import Scope
from tests.reference.aggregates import AGGREGATES


def term(rng, inner, outer):
    """What follows RETURN, or stands before OVER."""
    own = Conditions(rng, inner).prop
    other = Conditions(rng, outer).prop if outer.elements else own
    return rng.choice(
        [
            *(own(key) for key in "xxxvvvppsyhf"),
            own("ok", "l", "never"),
            f"{own('x')} * {own('p')}",
            f"round({own('v')} / 3, 1)",
            f"CASE WHEN {own('ok')} THEN {own('x', 'p', 's')} END",
            f"coalesce({own('x', 'never')}, 0.1)",
            f"{own('v')} - {other('v')}",
            f"{other('x')} * {own('p', 'x')}",
            *[other("x")] * (other is not own),
        ]
    )


def bound(rng, scope):
    """What an aggregate is compared with."""
    constant = rng.choice(["0", "1", "1", "2", "3", "0.3", "1.1"])
    return (
        Conditions(rng, scope).prop("x", "x", "v", "p") if scope.elements and rng.random() < 0.4 else constant
    )


def compared(rng, value, scope):
    """A test that can go either way for a value of the kind that the text suggests."""
    tests = [f"{value} {rng.choice(ORDERINGS)} {bound(rng, scope)}"] * 3
    tests += [f"{bound(rng, scope)} {rng.choice(COMPARISONS)} {value}"] * 2
    if value.startswith(("MIN", "MAX")) and ".s " in value:
        return f"{value} {rng.choice(ORDERINGS)} {rng.choice(['ab', 'anna', 'b'])!r}"
    if not value.startswith("COUNT"):
        tests += [f"{value} IS NOT NULL", f"coalesce({value}, 0) {rng.choice(ORDERINGS)} 1"]
    return rng.choice(tests)


def _tie(rng, inner, outer):
    own, other = Conditions(rng, inner).prop, Conditions(rng, outer).prop
    return rng.choice(
        [
            *[f"{own('x')} = {other('x')}"] * 3,
            f"{other('y')} = {own('y')} AND {own('ok')} = {other('ok')}",
            *[f"{own('v')} {rng.choice(ORDERINGS)} {other('v')}"] * 2,
            f"abs({own('v')} - {other('v')}) <= 2",
            f"{own('x')} <> {other('x')}",
        ]
    )


def _paths(draw, outer):
    """Some paths, their own variables, and whether they have an outer one."""
    rng, node, edge = draw.rng, draw.name("m"), draw.name("q")
    if rng.random() < draw.walk_share:
        return draw.inner_walk(outer)
    far, both = draw.node(node), Scope([node], [edge])
    if not outer.nodes or rng.random() < (0.25 if draw.may_scan else 0):
        if rng.random() < 0.7:
            return far, Scope([node]), False
        return f"{draw.node()}{draw.link(edge)}{far}", both, False
    anchor = f"({rng.choice([*outer.nodes, outer.nodes[-1]])})"
    shapes = [
        *[(f"{anchor}{draw.link(edge)}{far}", both)] * 4,
        (f"{far}{draw.link()}{anchor}", Scope([node])),
        (f"{anchor}{draw.link()}(){draw.link(edge)}{far}", both),
        (f"{anchor}{draw.link(edge)}(), {anchor}{draw.link()}{far}", both),
        (f"{anchor}{draw.link(edge)}({rng.choice(outer.nodes)})", Scope([], [edge])),
    ]
    return *rng.choice(shapes), True


def body(draw, outer, depth):
    """The paths and WHERE of a subpattern that nests `depth` deep, and its own variables."""
    rng, (paths, inner, is_tied), where = draw.rng, _paths(draw, outer), []
    if inner.elements and outer.elements and rng.random() < (0.2 if is_tied else 0.7):
        where.append(_tie(rng, inner, outer))
    if inner.elements and rng.random() < 0.15:
        where.append(Conditions(rng, inner).test())
    if inner.elements and rng.random() < draw.time_share:
        where.append(draw.time_test(rng.choice([inner, inner, outer + inner])))
    if depth > 1:
        where.append(subpattern_test(draw, outer + inner, depth - 1))
    return paths + (" WHERE " + " AND ".join(where) if where else ""), inner


def aggregate(draw, outer, depth=1):
    rng, kind = draw.rng, draw.rng.choice([*AGGREGATES, "SUM", "COUNT"])
    nests_in_result = depth > 1 and rng.random() < 0.25
    text, inner = body(draw, outer, 1 if nests_in_result else depth)
    if nests_in_result:
        result = aggregate(draw, outer + inner, depth - 1)
    elif kind == "COUNT" and (not inner.elements or rng.random() < 0.3):
        return f"COUNT {{ {text} }}"
    elif kind == "COUNT" and rng.random() < 0.4:
        result = rng.choice([*inner.elements * 3, *outer.elements[:1]])
    elif inner.elements and rng.random() < draw.time_share / 3:
        result = draw.past_value(inner)
    else:
        result = term(rng, inner, outer)
    return f"{kind} {{ {text} RETURN {'DISTINCT ' * (rng.random() < 0.3)}{result} }}"


def subpattern_test(draw, scope, depth=1):
    rng = draw.rng
    return pick(
        rng,
        *[lambda: f"{rng.choice(['', 'NOT '])}EXISTS {{ {body(draw, scope, depth)[0]} }}"] * (1 + depth),
        *[lambda: compared(rng, aggregate(draw, scope, depth), scope)] * 5,
        lambda: f"{aggregate(draw, scope, depth)} {rng.choice(COMPARISONS)} {aggregate(draw, scope)}",
    )


def whole_graph_test(draw, scope):
    """Every match against aggregates that are tied to none of them."""
    rng, key, node = draw.rng, draw.rng.choice("vvvxpf"), draw.name("m")
    paths = rng.choice([draw.node(node), draw.node(node), f"(){draw.link(node)}()"])
    value, order = Conditions(rng, scope).prop(key), rng.choice(ORDERINGS)

    def of_all(*kinds):
        return f"{rng.choice(kinds)} {{ {paths} RETURN {node}.{key} }}"

    mean, deviation = of_all("AVG"), f"{rng.choice(['2 * ', '', '0.5 * '])}{of_all('STDDEV')}"
    return rng.choice(
        [
            f"{value} {rng.choice(COMPARISONS)} {of_all(*AGGREGATES)}",
            f"{of_all('AVG', 'SUM')} {order} {value}",
            f"{value} <= {mean} + {deviation}",
            f"abs({value} - {mean}) <= {deviation}",
            f"{value} >= {mean} - {deviation} AND {value} <= {mean} + {deviation}",
            f"{of_all('MIN')} < {value} AND {value} < {of_all('MAX')}",
            f"{value} / {of_all('SUM')} {order} 0.2",
            f"({value} {order} {mean} OR {Conditions(rng, scope).prop('ok')})",
        ]
    )
