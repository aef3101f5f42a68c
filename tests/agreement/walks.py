"""Random repetitions, and patterns around them, as text. `draw` is the rule's `Draw`."""

from tests.agreement.conditions import ORDERINGS, pick
from tests.agreement.patterns import Scope, edge_text

WITHIN_BRACKETS = [
    "*",
    "*",
    "*",
    "*0..",
    "*0..",
    "*1..",
    "*2",
    "*3",
    "*1..3",
    "*2..",
    "*..2",
    "*0..1",
    "*2..4",
    "*0",
]
AFTERWARDS = ["+", "+", "+", "*", "*", "{2}", "{1}", "{1,3}", "{2,}", "{,2}", "{3,100}"]
LABELS = [":R", ":R", ":R", ":S", ":R|S", ""]


def repetition(draw, is_open=False):
    """If it `is_open`, once or more."""
    rng = draw.rng
    after = "+" if is_open else rng.choice(AFTERWARDS)
    if rng.random() < 0.3:
        return f" ({_step(draw)}){after} "
    labels, arrow = rng.choice(LABELS), rng.choice(["->", "->", "->", "<-", "<-", "-"])
    properties = rng.choice([*[""] * 6, " {ok: true}", " {x: 1}"])
    if rng.random() < 0.4:
        return edge_text(labels + properties, arrow) + after
    return edge_text(labels + ("*" if is_open else rng.choice(WITHIN_BRACKETS)) + properties, arrow)


def _step(draw):
    rng, first, edge, last = draw.rng, draw.name("x"), draw.name("e"), draw.name("y")
    own = Scope([first, last], [edge])
    path = f"({first}){draw.link(edge)}{draw.node(last)}"
    if rng.random() < 0.35:
        path += draw.link() + rng.choice(["()", "()", draw.node(), f"({first})"])
    condition = pick(
        rng,
        lambda: "",
        lambda: f"{edge}.{rng.choice(['x > 0', 'v >= -2', 'ok', 'p + 0.2 <> 0.3'])}",
        lambda: f"{first}.x {rng.choice([*ORDERINGS, '='])} {last}.x",
        lambda: f"({first}.ok OR {edge}.x = {last}.x)",
        lambda: f"{first} <> {last}",
        lambda: draw.test_in_a_step(own),
        lambda: draw.time_test(own),
    )
    return f"{path} WHERE {condition}" if condition else path


def inner_walk(draw, outer):
    """The paths of a subpattern, their own variables, and whether they have an outer one."""
    rng, node, edge, walk = draw.rng, draw.name("m"), draw.name("q"), repetition(draw)
    far, one = draw.node(node), Scope([node])
    if not outer.nodes:
        return rng.choice([f"{far}{walk}({node})", f"(:A {{x: 1}}){walk}{far}"]), one, False
    anchor, other = (f"({rng.choice(outer.nodes)})" for _ in range(2))
    shapes = [
        *[(f"{anchor}{walk}{far}", one)] * 4,
        (f"{far}{walk}{anchor}", one),
        (f"{anchor}{walk}{other}", Scope()),
        (f"{anchor}{draw.link(edge)}(){walk}{far}", Scope([node], [edge])),
        (f"{anchor}{walk}{far}{draw.link(edge)}{rng.choice(['()', other])}", Scope([node], [edge])),
        (f"{anchor}{walk}{far}{repetition(draw)}{other}", one),
    ]
    return *rng.choice(shapes), True


def reach_test(draw, scope):
    """The questions that people ask most: is there a cycle, and is there a way."""
    rng = draw.rng
    anchor, other = (f"({rng.choice(scope.nodes)})" for _ in range(2))
    goal = rng.choice(["(:A)", "(:A:C)", "({x: 2})", "(:B {x: 0})", "(:C {ok: true})", "()"])
    paths = pick(
        rng,
        *[lambda: f"{anchor}{repetition(draw, is_open=rng.random() < 0.75)}{anchor}"] * 3,
        *[lambda: f"{anchor}{repetition(draw)}{goal}"] * 2,
        lambda: f"{goal}{repetition(draw)}{anchor}",
        *[lambda: f"({scope.nodes[-1]}){repetition(draw)}({scope.nodes[0]})"] * (len(scope.nodes) - 1),
        lambda: f"{anchor}{repetition(draw)}{other}",
    )
    return rng.choice(
        [*[f"NOT EXISTS {{ {paths} }}"] * 4, *[f"EXISTS {{ {paths} }}"] * 2, f"COUNT {{ {paths} }} < 2"]
    )


def walking_pattern(draw, is_small):
    """The paths of a MATCH, and their variables. If it `is_small`, it has few matches."""
    rng, walk = draw.rng, repetition(draw)
    a, b, c = map(draw.node, "abc")
    one, two, three = Scope(["a"]), Scope(["a", "b"]), Scope(["a", "b", "c"])
    shapes = [
        *[(f"{a}{repetition(draw, is_open=True)}(a)", one)] * 2,
        (f"{a}{walk}(a)", one),
        (f"{a}{walk}(:A {{x: 1}})", one),
        (f"(:B:C){walk}{a}", one),
        *[(f"(a:A {{x: 1}}){walk}(b:B)", two)] * 2,
        (f"{a}-[r:R]->{b}{walk}(a)", Scope(["a", "b"], ["r"])),
    ]
    if not is_small:
        shapes += [
            *[(f"{a}{walk}{b}", two)] * 3,
            (f"{a}{walk}{b}{repetition(draw)}(a)", two),
            (f"(a:A){walk}(b:B){repetition(draw)}(c:C {{x: 1}})", three),
            (f"(a:A){draw.link('r')}(b:B){walk}{c}", Scope(three.nodes, ["r"])),
            (f"{a}{draw.link()}(){walk}(){draw.link()}(b:A)", two),
            (f"(a:A){walk}(b:B), (c:C {{x: 1}})", three),
            (f"(a:A){walk}(b:B), (a){draw.link()}{c}", three),
        ]
    return rng.choice(shapes)
