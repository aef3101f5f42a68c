"""A match as the cards that a drawing of it shows."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from graphwarden.reports.text import printable, values_text
from monitor.explanation.blame import Side
from monitor.language.model import (
    EdgePattern,
    Metadata,
    NodePattern,
    Property,
    Rule,
    Subpattern,
    is_named,
    walk,
)
from monitor.language.printer import expression_text


@dataclass(frozen=True)
class Line:
    kind: Literal["kind", "id", "value"]
    text: str
    is_marked: bool = False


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


def cards(rule: Rule, side: Side, marked: Collection[str], missing: Collection[str]) -> list[Card]:
    """The rule's pattern with this match's ids and values, and then the subpatterns that are `missing`."""
    read = [part for root in (rule.where, rule.require, *rule.named_values) if root for part in walk(root)]
    spellings: dict[Property | Metadata, list[str]] = defaultdict(list)  # `LET` can give a read more names.
    for part in read:
        if isinstance(part, Property | Metadata) and (text := expression_text(part)) in side.values:
            spellings[part].append(text)
    found = []
    for element in rule.pattern.elements:
        lines = _pattern_lines(element)
        if element.name in side.match:
            lines.insert(1, Line("id", printable(side.match[element.name]) or '""', element.name in marked))
        for part, texts in spellings.items():
            if part.variable == element.name:
                name = part.key if isinstance(part, Property) else f"{part.part}()"
                [shown] = values_text({name: side.values[texts[0]]})
                lines.append(Line("value", shown, any(text in marked for text in texts)))
        found.append(_card(element, lines, "", ()))
    lacking = {expression_text(part): part for part in read if isinstance(part, Subpattern)}
    for number, text in enumerate(text for text in missing if text in lacking):
        inner = (each for each in lacking[text].pattern.elements if each.name not in rule.variables)
        found += [_card(each, _pattern_lines(each), f"\0{number}/", rule.variables) for each in inner]
    return found


def _pattern_lines(element: NodePattern | EdgePattern) -> list[Line]:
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
