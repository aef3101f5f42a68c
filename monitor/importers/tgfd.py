"""The text files of the TGFD project, in which `#` separates a line's fields and `$` a literal's."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from monitor.importers.translation import (
    ForeignSyntaxError,
    InexpressibleError,
    Translation,
    all_of,
    plain_name,
    required,
    translated,
)
from monitor.language.errors import quoted
from monitor.language.model import (
    Call,
    Constant,
    EdgePattern,
    Expression,
    NodePattern,
    Operation,
    Pattern,
    Property,
    Rule,
    Variable,
    Window,
    unnamed,
)

RULE_START = re.compile(r"^[ \t]*tgfd#", re.MULTILINE | re.IGNORECASE)

_DAY = 86_400_000
_IDENTITY = "uri"
_FORMS = {
    "vertex": (r"[^#]+#[^#]+(#.*)?", "vertex#NAME#TYPE#ATTRIBUTE..."),
    "edge": (r"[^#]+#[^#]+#[^#]+", "edge#FROM#TO#LABEL"),
    "literal": (r"[xy]#[^$]+(\$[^$]+){2,3}", "literal#x#TYPE$ATTRIBUTE$VALUE or ...$TYPE$ATTRIBUTE"),
    "delta": (r"[0-9]{1,9}#[0-9]{1,9}#[0-9]{1,9}", "delta#DAYS#DAYS#DAYS"),
    "diameter": (r"[0-9]+", "diameter#NUMBER"),  # Ignored, since the pattern implies it.
}

Value = Callable[[str], int | float | str]


@dataclass
class _Tgfd:
    name: str
    lines: dict[str, list[list[str]]] = field(default_factory=lambda: {kind: [] for kind in _FORMS})
    notes: list[str] = field(default_factory=list)


def import_tgfds(text: str, name: str, value: Value) -> list[Translation]:
    """`value` gives the number that a constant's text stands for, if it does."""
    return [translated(each.name, partial(_rule, each, value)) for each in _parsed(text, name)]


def _parsed(text: str, default_name: str) -> list[_Tgfd]:
    tgfds: list[_Tgfd] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        kind, _, rest = line.partition("#")
        kind = kind.lower()
        if kind == "tgfd":
            tgfds.append(_Tgfd(plain_name(rest) if rest else default_name))
        elif tgfds and kind in _FORMS:
            form, example = _FORMS[kind]
            if not re.fullmatch(form, rest, re.IGNORECASE):
                raise ForeignSyntaxError(f"expected `{example}`, but found {quoted(line)}", number)
            tgfds[-1].lines[kind].append(rest.split("#", 1 if kind == "literal" else -1))
        elif tgfds and line:
            tgfds[-1].notes.append(f"line {number} is passed over: {quoted(line)}")
    return tgfds


def _rule(tgfd: _Tgfd, value: Value, notes: list[str]) -> Rule:
    notes += tgfd.notes
    vertices = [(name.lower(), type_, attributes) for name, type_, *attributes in tgfd.lines["vertex"]]
    names = tuple(name for name, _, _ in vertices)
    if not names or len(set(names)) < len(names):
        raise InexpressibleError("it needs vertices, each with a name of its own")
    edges = []
    for number, (source, target, label) in enumerate(tgfd.lines["edge"]):
        if source.lower() not in names or target.lower() not in names:
            raise InexpressibleError(f"its edge {quoted(label)} ends at a vertex that is not declared")
        edges.append(EdgePattern(unnamed(number), source.lower(), target.lower(), labels=(label,)))
    nodes = tuple(NodePattern(name, ((type_,),)) for name, type_, _ in vertices)
    sides: dict[str, list[Expression]] = {"x": [], "y": []}
    for side, literal in tgfd.lines["literal"]:
        sides[side.lower()] += _literal(literal.split("$"), nodes, value)
    demands = [
        demand
        for name, _, attributes in vertices
        for attribute in filter(None, attributes)
        if (demand := _demand(name, attribute, sides["x"], value))
    ]
    require, where = required(sides["y"], notes), all_of(demands + sides["x"])
    return Rule(tgfd.name, Pattern(nodes, tuple(edges)), names, require, where, across=_window(tgfd, notes))


def _window(tgfd: _Tgfd, notes: list[str]) -> Window:
    if not tgfd.lines["delta"]:
        raise InexpressibleError("it has no `delta` line")
    shortest, longest, granularity = map(int, tgfd.lines["delta"][-1])
    if granularity != 1:
        notes.append(f"its granularity of {granularity} days is dropped: every state in the window counts")
    return Window(shortest * _DAY, longest * _DAY)


def _demand(vertex: str, attribute: str, premises: Sequence[Expression], value: Value) -> Expression | None:
    """A vertex matches only if it has the attributes that its line lists."""
    key, *texts = attribute.split("$")
    if texts:
        return _one_of(vertex, key, texts, value)
    if key.lower() == _IDENTITY or _same(vertex, key) in premises:
        return None
    return Operation("IS NOT NULL", (Property(vertex, key),))


def _literal(parts: list[str], nodes: Sequence[NodePattern], value: Value) -> Iterator[Expression]:
    """A literal names a type, and holds for each vertex of it."""
    vertices, key = _of_type(parts[0], nodes), parts[1]
    if len(parts) == 3:
        yield from (_one_of(vertex, key, parts[2:], value) for vertex in vertices)
    elif [part.lower() for part in parts[:2]] == [part.lower() for part in parts[2:]]:
        yield from (_same(vertex, key) for vertex in vertices)
    elif len(vertices) == len(others := _of_type(parts[2], nodes)) == 1:
        yield Operation("=", (_read(vertices[0], key), Operation("LATER", (_read(others[0], parts[3]),))))
    else:
        raise InexpressibleError(f"{quoted('$'.join(parts))} does not say which vertex of a type it means")


def _of_type(type_: str, nodes: Sequence[NodePattern]) -> list[str]:
    vertices = [node.name for node in nodes if node.labels[0][0].lower() == type_.lower()]
    if not vertices:
        raise InexpressibleError(f"a literal names the type {quoted(type_)}, which no vertex has")
    return vertices


def _read(vertex: str, key: str) -> Expression:
    return Call("id", (Variable(vertex),)) if key.lower() == _IDENTITY else Property(vertex, key)


def _same(vertex: str, key: str) -> Expression:
    return Operation("SAME", (Variable(vertex) if key.lower() == _IDENTITY else Property(vertex, key),))


def _one_of(vertex: str, key: str, texts: Sequence[str], value: Value) -> Expression:
    """The TGFD project holds all values as text, so a numeric constant matches both text and number."""
    values = [*texts] if key.lower() == _IDENTITY else [*texts, *map(value, texts)]
    constants = tuple(dict.fromkeys(map(Constant, values)))
    if len(constants) == 1:
        return Operation("=", (_read(vertex, key), constants[0]))
    return Operation("IN", (_read(vertex, key), Operation("LIST", constants)))
