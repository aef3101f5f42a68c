"""Desbordante's GFD files: a line of premises, a line of conclusions, and a pattern in DOT.

Its graphs are undirected, and its matches induced.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from monitor.importers.translation import (
    ForeignSyntaxError,
    InexpressibleError,
    Translation,
    all_of,
    required,
    translated,
)
from monitor.language.errors import quoted
from monitor.language.model import (
    Constant,
    EdgePattern,
    Expression,
    Mode,
    NodePattern,
    Operation,
    Pattern,
    Property,
    Rule,
    unnamed,
)
from snapshots.events.event import Event, Op

PATTERN_START = re.compile(r"^[ \t]*(strict\s+)?(di)?graph\b[^={]*\{", re.MULTILINE | re.IGNORECASE)

_NEXT_LITERAL = re.compile(r"\s+(?=[^\s=]+=)")
_ATTRIBUTE = re.compile(r"([0-9]+)\.(.+)")


@dataclass(frozen=True)
class Dot:
    """How DOT files are read as graphs. A pattern and its constants must be read alike."""

    elements: Callable[[str], Iterable[Event]]
    value: Callable[[str], int | float | str]


def import_gfd(text: str, name: str, dot: Dot) -> Translation:
    start = PATTERN_START.search(text)
    assert start
    above = text[: start.start()].splitlines()
    filled = [(number, line) for number, line in enumerate(above, 1) if line.strip()]
    if not 1 <= len(filled) <= 2:
        cause = "expected a line of premises, which may be empty, and a line of conclusions above the pattern"
        raise ForeignSyntaxError(cause, len(above) + 1)
    sides = [_literals(line, number) for number, line in filled]
    if len(sides) == 1:
        sides.insert(1 if len(above) == 2 and filled[0][0] == 1 else 0, [])
    elements = list(dot.elements("\n" * len(above) + text[start.start() :]))
    return translated(name, partial(_rule, name, elements, sides[0], sides[1], dot))


def _literals(line: str, number: int) -> list[tuple[str, str]]:
    literals = []
    for literal in _NEXT_LITERAL.split(line.strip()):
        left, _, right = (part.strip() for part in literal.partition("="))
        if not (left and right):
            raise ForeignSyntaxError(f"{quoted(literal)} is not like `0.name=1.author` or `0.year=2`", number)
        literals.append((left, right))
    return literals


def _rule(
    name: str,
    elements: Sequence[Event],
    premises: Sequence[tuple[str, str]],
    conclusions: Sequence[tuple[str, str]],
    dot: Dot,
    notes: list[str],
) -> Rule:
    nodes = {each.id: each for each in elements if each.op == Op.PUT_NODE}
    edges = [each for each in elements if each.op == Op.PUT_EDGE]
    if not nodes:
        raise InexpressibleError("its pattern has no node")
    notes += [
        f"the pattern's attribute {quoted(key)} is dropped: Desbordante matches by `label` alone"
        for each in elements
        for key in each.props
    ]

    def operand(text: str) -> Expression:
        attribute = _ATTRIBUTE.fullmatch(text)
        if attribute is None or not isinstance(dot.value(text), str):
            return Constant(dot.value(text.strip('"')))
        node, key = attribute.groups()
        if node not in nodes:
            raise InexpressibleError(f"{quoted(text)} names no node of the pattern")
        if key == "label":  # Labels are not properties in Graphwarden, so use the pattern's own label.
            return Constant(dot.value("".join(nodes[node].labels or ())))
        return Property(f"n{node}", key)

    def equalities(literals: Sequence[tuple[str, str]]) -> list[Expression]:
        return [Operation("=", (operand(left), operand(right))) for left, right in literals]

    pattern = Pattern(
        tuple(NodePattern(f"n{id_}", (node.labels,) if node.labels else ()) for id_, node in nodes.items()),
        tuple(
            EdgePattern(unnamed(number), f"n{edge.source}", f"n{edge.target}", False, (edge.label or "",))
            for number, edge in enumerate(edges)
        ),
    )
    variables = tuple(node.name for node in pattern.nodes)
    require, where = required(equalities(conclusions), notes), all_of(equalities(premises))
    return Rule(name, pattern, variables, require, where, Mode.INDUCED)
