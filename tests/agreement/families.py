"""The families of random rules. Each function gives the text from `MATCH` to the semicolon."""

import re

from tests.agreement.clauses import any_mode, any_window, named_pattern, rule_text, sometimes
from tests.agreement.composed import aggregate, path, time
from tests.agreement.conditions import COMPARISONS, ORDERINGS, Conditions, pick
from tests.agreement.expressions import Expressions
from tests.agreement.mixing import mixed
from tests.agreement.patterns import EDGE_FILTERS, NODE_FILTERS, Scope, edge_text, pattern

MIXED_SHARE = 0.35
VARIABLE_A = r"(?<![\w'])a(?![\w'])"


def plain(rng, size):
    mode = any_mode(rng)
    node_counts = [1, 2, 2, 3, 3, 4, 4, 5, 6] if size.nodes <= 8 else [1, 2, 2, 3]
    paths, scope = pattern(rng, size, mode, node_counts, 60)
    conditions = Conditions(rng, scope)
    require = "false" if rng.random() < 0.15 else conditions.condition()
    return rule_text(rng, mode, paths, sometimes(rng, 0.4, conditions.condition), [require])


def siblings(rng, size):
    """A maker of rules that all have one pattern, so that they share a search. Most tests can be sieves."""
    mode = any_mode(rng)
    paths, scope = named_pattern(rng, size, mode, [2, 3, 3, 4, 5] if size.nodes <= 8 else [2, 3], 60)
    read, of_nodes = Conditions(rng, scope), Conditions(rng, Scope(scope.nodes))

    def comparison():
        key = rng.choice("xxvys")
        operand = rng.choice([read.prop(key), read.prop(key), read.constant(), f"{read.prop('x')} + 1"])
        return f"{of_nodes.prop(key)} {rng.choice(COMPARISONS)} {operand}"

    tests = [*(comparison() for _ in range(4)), of_nodes.prop("ok"), read.test(), read.test()]

    def make(rng, size):
        if rng.random() < 0.15:
            return rule_text(
                rng, mode, paths, [_pair_key(rng, scope)], [_pair_test(rng, scope)], any_window(rng)
            )
        require, *where = rng.sample(tests, rng.choice([1, 2, 2, 3]))
        return rule_text(rng, mode, paths, where, [require])

    return make


def _pair_key(rng, scope):
    read = Conditions(rng, scope)
    return pick(
        rng,
        lambda: f"SAME {rng.choice(scope.elements)}",
        lambda: f"SAME {rng.choice(scope.nodes)}",
        lambda: f"SAME {read.prop('x', 'y', 'ok')}",
        lambda: f"SAME {read.prop('x', 'y', 'w')}",
        lambda: rng.choice([f"SAME lower({read.prop('y')})", f"SAME abs({read.prop('x')} - 1)"]),
        lambda: f"SAME {rng.choice(['initial', 'words'])}({read.prop('s', 'w')})",
        lambda: f"{read.prop('x')} = LATER({read.prop('x', 'y')})",
        lambda: f"LATER({read.prop('x')} + 1) = EARLIER({read.prop('x')})",
        lambda: f"{rng.choice(scope.nodes)} = LATER({rng.choice(scope.nodes)})",
    )


def _pair_test(rng, scope):
    read = Conditions(rng, scope)
    either = Conditions(rng, scope, lambda text: rng.choice(["LATER({})", "EARLIER({})", "{}"]).format(text))
    value, other, step = read.prop("v", "v", "s"), read.prop("v"), rng.choice([0.3, 2, 5, 9])
    return pick(
        rng,
        lambda: _pair_key(rng, scope),
        lambda: f"SAME {read.prop('x', 'v', 's')}",
        lambda: f"LATER({value}) {rng.choice(COMPARISONS)} {value}",
        lambda: f"{value} {rng.choice(ORDERINGS)} LATER({value})",
        lambda: f"LATER({read.number(1)}) {rng.choice(ORDERINGS)} {read.number(1)}",
        lambda: f"abs(LATER({other}) - {other}) {rng.choice(['<=', '<=', '<', '>'])} {step}",
        lambda: f"LATER({other}) - {other} {rng.choice(ORDERINGS)} {rng.choice([-4, 0, 4])}",
        lambda: f"{rng.choice(['EARLIER', 'LATER'])}({read.test()})",
        lambda: f"{rng.choice(['EARLIER', 'LATER'])}({read.prop('x')}) {rng.choice(COMPARISONS)} 1",
        lambda: rng.choice(
            [
                f"edit_distance({read.prop('s')}, LATER({read.prop('s')})) <= {rng.randint(1, 3)}",
                f"jaccard(LATER({read.prop('w')}), {read.prop('w')}) >= 0.4",
                f"likeness(LATER({read.prop('s')}), {read.prop('s')}) >= 0.5",
            ]
        ),
        lambda: f"NOT SAME {rng.choice([*scope.elements, read.prop('x')])}",
        lambda: f"({_pair_key(rng, scope)} OR {either.test()})",
        lambda: f"({either.condition()})",
        read.test,
    )


def pair(rng, size):
    mode = any_mode(rng)
    paths, scope = named_pattern(rng, size, mode, [1, 1, 1, 2, 2, 3], max(12, size.nodes))
    where = [_pair_key(rng, scope) for _ in range(rng.choice([0, 1, 1, 1, 2]))]
    where += sometimes(rng, 0.35, lambda: _pair_test(rng, scope))
    require = [_pair_test(rng, scope) for _ in range(rng.choice([1, 1, 2]))]
    return rule_text(rng, mode, paths, where, require, any_window(rng))


def _tie(rng, left, right):
    """A condition between two scopes of the kind that an index may serve."""
    left, right = rng.sample([left, right], 2)
    a, b = rng.choice(left.elements), rng.choice(right.elements)
    within = rng.choice([0, 0.3, 1, 2, 2.5, 4])
    edits, overlap = rng.randint(0, 3), rng.choice([0, 0.2, 0.25, 0.4, 0.5, 0.6, 0.75, 1])
    text = rng.choice(["{}.s", "{}.s", "lower({}.s)"]).format
    equalities = [
        f"{a}.x = {b}.x",
        f"{a}.{rng.choice('xy')} = {b}.y",
        f"{a}.x + 1 = abs({b}.v)",
        f"{text(a)} = {text(b)}",
        f"size({a}.s) = size({b}.s)",
        f"datetime({a}.t) = datetime({b}.t)",
    ]
    ranges = [
        f"abs({a}.v - {b}.{rng.choice('vvx')}) {rng.choice(['<=', '<=', '<'])} {within}",
        f"{within} >= abs({a}.v - {b}.v)",
        f"{a}.v - {within} <= {b}.v AND {b}.v < {a}.v + {rng.choice([1, 3])}",
        f"{a}.v - {b}.v {rng.choice(ORDERINGS)} {within}",
        f"{a}.v {rng.choice(ORDERINGS)} {b}.v",
        f"{a}.s {rng.choice(ORDERINGS)} {b}.s",
        f"abs(datetime({a}.t) - datetime({b}.t)) <= {rng.choice(['12h', '1d', '2d'])}",
        f"datetime({a}.t) <= datetime({b}.t) AND datetime({b}.t) <= datetime({a}.t) + 1d",
    ]
    distances = [
        *[f"edit_distance({text(a)}, {text(b)}) <= {edits}"] * 4,
        f"edit_distance({a}.s, {b}.s) {rng.choice(['<', '=', '>'])} {edits + 1}",
        f"{edits}.5 >= edit_distance({a}.s, {b}.s)",
    ]
    overlaps = [
        *[f"jaccard({a}.w, {b}.w) >= {overlap}"] * 4,
        f"jaccard({a}.w, {b}.w) {rng.choice(['>', '<='])} {min(overlap, 0.5)}",
        f"{overlap} <= jaccard({a}.w, {b}.w)",
    ]
    by_users = [
        f"initial({a}.s) = initial({b}.s)",
        f"likeness({a}.s, {b}.s) >= {min(overlap, 0.6)}",
        f"starts_with({a}.s, {b}.s)",
        f"jaccard(words({a}.w), words({b}.w)) >= {overlap}",
    ]
    [kind] = rng.choices([equalities, ranges, distances, overlaps, by_users], [2, 2, 2, 2, 1])
    return rng.choice(kind)


def _side(rng, node, has_edge):
    text = f"({node}{rng.choice(NODE_FILTERS[:11])[0]})"
    if not has_edge:
        return text, Scope([node])
    link = edge_text(f"r{node}:{rng.choice('RS')}", rng.choice(["->", "<-"]))
    far = rng.choice(["", node + "2"])
    return f"{text}{link}({far})", Scope([node, *filter(None, [far])], [f"r{node}"])


def join(rng, size):
    names = "abc" if size.nodes <= 7 and rng.random() < 0.3 else "ab"
    paths, sides = zip(*(_side(rng, name, rng.random() < 0.25) for name in names), strict=True)
    conditions = Conditions(rng, sum(sides, Scope()))
    where = []
    for position in range(1, len(sides)):
        tie_count = rng.choice([0, 1, 1, 1, 1, 1, 1, 2, 2])
        where += [_tie(rng, rng.choice(sides[:position]), sides[position]) for _ in range(tie_count)]
    if not where and rng.random() < 0.3:
        paths = (*paths, f"(b {{x: a.{rng.choice('xy')}}})")
    where += sometimes(rng, 0.3, lambda: "id(a) < id(b)")
    where += sometimes(rng, 0.1, conditions.test)
    where += sometimes(rng, 0.08, lambda: f"({_tie(rng, *sides[:2])} OR {conditions.test()})")
    require = pick(
        rng,
        lambda: "false",
        lambda: "false",
        conditions.test,
        lambda: f"NOT ({_tie(rng, *sides[:2])})",
        lambda: "EXISTS { (a)-[:R]-(b) }",
        lambda: _subpattern_test(rng, conditions.scope) if size.nodes <= 8 else "false",
    )
    if size.nodes <= 7 and len(sides) == 2 and rng.random() < 0.15:
        return rule_text(rng, "", ", ".join(paths), [*where, "SAME a"], ["SAME b.x"], any_window(rng))
    return rule_text(rng, any_mode(rng), ", ".join(paths), where, [require])


def _subpattern_body(rng, outer):
    """What stands between the braces."""

    def node(name=""):
        return f"({name}{rng.choice(NODE_FILTERS)[0]})"

    def anchor():
        name = rng.choice(outer.nodes)
        return node(name) if rng.random() < 0.2 else f"({name})"

    def link(name=""):
        return edge_text(name + rng.choice(EDGE_FILTERS)[0], rng.choice(["->", "<-", "-"]))

    def by_edge():
        edge = rng.choice(outer.edges) if outer.edges else "q"
        return f"{rng.choice([anchor(), node()])}{link(edge)}{node('m')}{rng.choice(['', link() + node()])}"

    none, one, with_edge = Scope(), Scope(["m"]), Scope(["m"], ["q"])
    paths, inner, is_tied = pick(
        rng,
        lambda: (f"{anchor()}{link()}{node()}", none, True),
        lambda: (f"{anchor()}{link()}{node('m')}", one, True),
        lambda: (f"{node('m')}{link('q')}{anchor()}", with_edge, True),
        lambda: (f"{anchor()}{link('q')}{anchor()}", Scope([], ["q"]), True),
        lambda: (f"{anchor()}{link()}{node('m')}{link()}{node()}", one, True),
        lambda: (f"{anchor()}{link()}{node('m')}{link('q')}{anchor()}", with_edge, True),
        lambda: (f"{anchor()}{link()}{node()}, {anchor()}{link()}{node('m')}", one, True),
        lambda: (by_edge(), one, True),
        lambda: (by_edge(), one, True),
        lambda: (node(rng.choice(outer.nodes)), none, True),
        lambda: (f"(m {{{rng.choice('xy')}: {rng.choice(outer.elements)}.x}})", one, True),
        lambda: (f"{anchor()}{link()}({{x: {rng.choice(outer.elements)}.x}})", none, True),
        lambda: (f"{anchor()}, {node('m')}", one, False),
        lambda: (node("m"), one, False),
        lambda: (node("m"), one, False),
        lambda: (f"{node('m')}{link('q')}{node()}", with_edge, False),
    )
    where = []
    if inner.elements:
        where += sometimes(rng, 0.25 if is_tied else 0.8, lambda: _tie(rng, inner, outer))
        where += sometimes(rng, 0.15 if is_tied or where else 1, Conditions(rng, inner).test)
    if inner.nodes:
        where += sometimes(rng, 0.2, lambda: f"m <> {rng.choice(outer.nodes)}")
    where += sometimes(rng, 0.12, Conditions(rng, outer + inner).condition)
    return paths + (" WHERE " + " AND ".join(where) if where else "")


def _subpattern_test(rng, scope):
    read = Conditions(rng, scope)

    def exists():
        return f"EXISTS {{ {_subpattern_body(rng, scope)} }}"

    def count():
        return f"COUNT {{ {_subpattern_body(rng, scope)} }}"

    return pick(
        rng,
        exists,
        exists,
        lambda: f"NOT {exists()}",
        lambda: f"({read.test()} OR {rng.choice(['', 'NOT '])}{exists()})",
        lambda: f"({exists()} OR {exists()})",
        lambda: f"({count()} {rng.choice(COMPARISONS)} 1 OR {read.test()})",
        lambda: f"{count()} {rng.choice(COMPARISONS)} {rng.choice([1, 1, 2])}",
        lambda: f"{count()} {rng.choice(COMPARISONS)} {rng.choice([count(), read.prop('x')])}",
        lambda: f"{count()} * 2 - {read.prop('x')} {rng.choice(ORDERINGS)} {rng.choice([1, count()])}",
        lambda: rng.choice(
            [
                f"{count()} IN [0, 2, {read.prop('x')}]",
                f"{read.prop('x')} IN [{count()}, 2]",
                f"abs({count()} - {read.prop('x')}) < 1",
                f"{read.prop('x')} / {count()} IS NOT NULL",
                f"{exists()} = {rng.choice([read.prop('ok'), exists()])}",
                f"NOT ({exists()} AND {read.test()})",
            ]
        ),
    )


def _subpattern_pair_test(rng, scope):
    body = _subpattern_body(rng, scope)
    return rng.choice(
        [
            f"SAME EXISTS {{ {body} }}",
            f"SAME COUNT {{ {body} }}",
            f"LATER(COUNT {{ {body} }}) {rng.choice(ORDERINGS)} COUNT {{ {body} }}",
            f"{rng.choice(['', 'NOT '])}{rng.choice(['EARLIER', 'LATER'])}(EXISTS {{ {body} }})",
            f"(EXISTS {{ {body} }} OR {_pair_key(rng, scope)})",
            _subpattern_test(rng, scope),
        ]
    )


def subpattern(rng, size):
    mode, is_pair = any_mode(rng), rng.random() < 0.3
    paths, scope = named_pattern(rng, size, mode, [1, 1, 2, 2, 2, 3], max(12, size.nodes))
    test = _subpattern_pair_test if is_pair else _subpattern_test
    where = sometimes(rng, 0.8 * is_pair, lambda: _pair_key(rng, scope))
    if rng.random() < 0.3:
        where.append(test(rng, scope))
        require = _pair_test(rng, scope) if is_pair else rng.choice(["false", Conditions(rng, scope).test()])
    else:
        where += sometimes(rng, 0.15, lambda: test(rng, scope))
        require = test(rng, scope)
    return rule_text(rng, mode, paths, where, [require], any_window(rng) if is_pair else "")


def _expression_join(rng):
    a, b = (Expressions(rng, Scope([name])) for name in "ab")
    both, key = Expressions(rng, Scope(["a", "b"])), a.key()
    tie = pick(
        rng,
        lambda: f"{key} = {re.sub(VARIABLE_A, 'b', key)}",
        lambda: f"{key} = {re.sub(VARIABLE_A, 'b', key)}",
        lambda: f"{a.amount()} {rng.choice(['=', '=', *ORDERINGS])} {b.amount(0)}",
        lambda: f"abs(a.p - b.p) {rng.choice(['<=', '<'])} {rng.choice([0.1, 0.2, 1.1])}",
        lambda: f"a.p - b.p {rng.choice(ORDERINGS)} {rng.choice([0.1, 0.2, 1.1])}",
        lambda: f"{a.number(0)} IN {b.numbers()}",
        both.guarded_test,
        both.guarded_test,
    )
    return rule_text(rng, any_mode(rng), "(a:A), (b:B)", [tie], [rng.choice(["false", both.test()])])


def _expression_pair(rng, size):
    mode = any_mode(rng)
    paths, scope = named_pattern(rng, size, mode, [1, 1, 2], max(12, size.nodes))
    read = Expressions(rng, scope)
    either = Expressions(rng, scope, lambda text: rng.choice(["LATER({})", "EARLIER({})", "{}"]).format(text))
    where = rng.choice([f"SAME {rng.choice(scope.nodes)}", f"SAME {read.key()}"])
    number, price = read.number(1), read.prop("p")
    require = pick(
        rng,
        lambda: f"SAME {read.key()}",
        lambda: f"LATER({number}) {rng.choice(ORDERINGS)} {number}",
        lambda: f"abs(LATER({price}) - {price}) {rng.choice(['<=', '<'])} {rng.choice([0.1, 0.2, 1.1])}",
        either.test,
        either.test,
        either.guarded_test,
    )
    return rule_text(rng, mode, paths, [where], [require], any_window(rng))


def _around_a_subpattern(rng, scope):
    read, body = Expressions(rng, scope), _subpattern_body(rng, scope)
    exists, count = f"EXISTS {{ {body} }}", f"COUNT {{ {body} }}"
    return read.choose(
        f"{exists} = ({read.label_test()})",
        f"CASE WHEN {exists} THEN {read.simple_test()} ELSE {read.simple_test()} END",
        f"CASE {count} WHEN 0 THEN {read.number(1)} WHEN 1 THEN 1 END > 0",
        f"{count} % 2 = least({read.prop('x')}, 1)",
        f"{count} * 0.1 + 0.2 {rng.choice(COMPARISONS)} 0.3",
        f"{read.prop('l')}[{count}] >= 1",
    )


def _shown_values(rng):
    """A name's value is compared exactly, which shows faults that a comparison would hide."""
    read = Expressions(rng, Scope(["a"]))
    lets = f"LET piece = {read.text(1)}, amount = {read.number(1)}"
    test = read.quantifier(of_texts=rng.random() < 0.4, depth=0)
    return f"MATCH (a) {lets} REQUIRE (piece IS NULL) = (amount IS NULL) AND {test};"


def expression(rng, size):
    """Small patterns, so that the conditions decide."""
    shape = rng.random()
    if shape < 0.2:
        return _expression_pair(rng, size)
    if shape < 0.4 and size.nodes <= 16:
        return _expression_join(rng)
    if shape > 0.8:
        return _shown_values(rng)
    mode = any_mode(rng)
    paths, scope = named_pattern(rng, size, mode, [1, 1, 2], max(20, size.nodes))
    read = Expressions(rng, scope)
    makers = [read.sum_test, lambda: _around_a_subpattern(rng, scope), *[lambda: read.condition(1)] * 8]
    require = pick(rng, *makers)
    return rule_text(rng, mode, paths, sometimes(rng, 0.3, read.test), [require])


# These use no more than properties, arithmetic and the oldest functions. The rich ones need a rich log.
FAMILIES = {family.__name__: family for family in (plain, pair, join, subpattern)}
# These have no aggregate but COUNT, no nesting, no repetition, no time and no TOLERATE.
CORE_FAMILIES = {name: mixed(family, MIXED_SHARE) for name, family in FAMILIES.items()}
CORE_FAMILIES["expression"] = mixed(expression, 0.6, adds_expressions=False)
# These have all of that, and need a log of `ComposedLogWriter`.
COMPOSED_FAMILIES = {family.__name__: mixed(family, MIXED_SHARE) for family in (aggregate, path, time)}
RICH_FAMILIES = CORE_FAMILIES | COMPOSED_FAMILIES
