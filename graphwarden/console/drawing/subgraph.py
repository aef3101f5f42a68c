"""A match as the cards that a drawing of it shows."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

from graphwarden.reports.text import excerpt, json_text, printable, values_text, walk_stretches
from monitor.explanation.model import Side
from monitor.language.model import (
    EdgePattern,
    History,
    Metadata,
    NodePattern,
    Property,
    Repetition,
    Rule,
    Subpattern,
    conjuncts,
    is_named,
    walk,
)
from monitor.language.printer import expression_text, pattern_text

_SHORT_VALUE = 20
_OfOneElement = Property | Metadata | History


@dataclass(frozen=True)
class Line:
    kind: Literal["kind", "id", "value"]
    text: str
    is_marked: bool = False
    short: str = ""  # To draw if the text is too long, where cutting its middle would hide what matters.


@dataclass(frozen=True)
class Card:
    key: str
    lines: list[Line]
    is_missing: bool
    ends: tuple[str, str] | None = None  # Of an edge.
    is_directed: bool = False

    @property
    def is_marked(self) -> bool:
        return any(line.is_marked for line in self.lines)


def cards(
    rule: Rule, side: Side, marked: Collection[str], missing: Collection[str], rivals: Collection[object] = ()
) -> list[Card]:
    """The rule's pattern with this match's ids and values, and then the subpatterns that are `missing`."""
    read = [part for root in (rule.where, rule.require, *rule.named_values) if root for part in walk(root)]
    spellings: dict[_OfOneElement, list[str]] = defaultdict(list)  # `LET` can give a read more names.
    for part in read:
        if isinstance(part, _OfOneElement) and (text := expression_text(part)) in side.values:
            spellings[part].append(text)
    found = []
    for element in rule.pattern.elements:
        lines = _pattern_lines(element)
        if element.name in side.match:
            lines.insert(1, _id_line(side.match[element.name], element.name in marked))
        for part, texts in spellings.items():
            if part.variable == element.name:
                name, value = _name_on_card(part), side.values[texts[0]]
                [shown] = values_text({name: value}, rivals)
                short = "".join(excerpt(json_text(value), map(json_text, rivals), _SHORT_VALUE))
                is_marked = any(text in marked for text in texts)
                lines.append(
                    Line("value", shown, is_marked, "" if value is None else f"{printable(name)} = {short}")
                )
        found.append(_card(element, lines, "", ()))
    lacking = {expression_text(part): part for part in read if isinstance(part, Subpattern)}
    for number, text in enumerate(text for text in missing if text in lacking):
        inner = (each for each in lacking[text].pattern.elements if each.name not in rule.variables)
        found += [_card(each, _pattern_lines(each), f"\0{number}/", rule.variables) for each in inner]
    return found


def walk_cards(path: Sequence[str]) -> list[Card]:
    """An entry of a violation's `paths`. A node that it passes twice is drawn once, so a cycle is a ring."""
    stretches, left_out = walk_stretches(path)
    nodes = dict.fromkeys(node for stretch in stretches for node in stretch[::2])
    edges = {
        edge: (start, end)
        for stretch in stretches
        for start, edge, end in zip(stretch[::2], stretch[1::2], stretch[2::2], strict=False)
    }
    found = [Card(f"n{node}", [_id_line(node)], False) for node in nodes]
    found += [Card(f"e{edge}", [_id_line(edge)], False, (f"n{a}", f"n{b}")) for edge, (a, b) in edges.items()]
    if left_out:
        ends = f"n{stretches[0][-1]}", f"n{stretches[1][0]}"
        found.append(Card("gap", [Line("kind", f"{left_out:,} more edges")], False, ends))
    return found


def _id_line(element: str, is_marked: bool = False) -> Line:
    return Line("id", printable(element) or '""', is_marked)


def _name_on_card(read: _OfOneElement) -> str:
    if isinstance(read, History):
        return expression_text(read)
    return read.key if isinstance(read, Property) else f"{read.part}()"


def _repetition_lines(repetition: Repetition) -> list[Line]:
    least, most = repetition.least, repetition.most
    times = f"{least} or more" if most is None else str(least) if least == most else f"{least} to {most}"
    step = [pattern_text(repetition.step), *map(expression_text, conjuncts(repetition.where))]
    heading = f"a path of {times} {'step' if times == '1' else 'steps'}"
    return [Line("kind", heading), *(Line("value", printable(text)) for text in step)]


def _pattern_lines(element: NodePattern | EdgePattern) -> list[Line]:
    if isinstance(element, EdgePattern) and element.repetition:
        return _repetition_lines(element.repetition)
    groups = element.labels if isinstance(element, NodePattern) else [element.labels]
    kind = (element.name if is_named(element.name) else "") + "".join(
        ":" + "|".join(group) for group in groups if group
    )
    fixed = (f"{key} = {expression_text(value)}" for key, value in element.properties)
    anything = "any node" if isinstance(element, NodePattern) else "any edge"
    return [Line("kind", printable(kind) or anything), *(Line("value", printable(text)) for text in fixed)]


def _card(element: NodePattern | EdgePattern, lines: list[Line], scope: str, outer: Collection[str]) -> Card:
    """Two subpatterns may use one name for different elements, so each has a `scope`."""

    def key(name: str) -> str:
        return name if name in outer else scope + name

    if isinstance(element, NodePattern):
        return Card(key(element.name), lines, bool(scope))
    ends = key(element.source), key(element.target)
    return Card(key(element.name), lines, bool(scope), ends, element.directed)
