"""Violations by record: each suspected element with all the rules that it breaks."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from monitor.engine.violation import Violation
from monitor.explanation.model import Cell
from monitor.expressions.values import Element

_URGENCY = {"critical": 0, "error": 1, "warning": 2}


@dataclass
class Record:
    element: Element
    # By its suspected property, or None for all of it: how many violations of each rule accuse that.
    accusers: dict[str | None, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    examples: dict[str, Violation] = field(default_factory=dict)  # One of each rule.

    def worst_first(self) -> list[tuple[str | None, Counter[str]]]:
        return sorted(self.accusers.items(), key=lambda each: (-len(each[1]), each[0] or ""))


def urgency(severity: str) -> int:
    """The lowest is the most urgent."""
    return _URGENCY.get(severity, len(_URGENCY))


def by_record(accusations: Iterable[tuple[Violation, list[Cell]]]) -> list[Record]:
    """The worst first: by how many rules accuse it, then by the most urgent of them, then by violations."""
    records: dict[Element, Record] = {}
    for violation, cells in accusations:
        for element, key in cells:
            if element not in records:
                records[element] = Record(element)
            records[element].accusers[key][violation.rule] += 1
            records[element].examples.setdefault(violation.rule, violation)
    return sorted(records.values(), key=_place)


def _place(record: Record) -> tuple[int, int, int, Element]:
    count = sum(rules.total() for rules in record.accusers.values())
    most_urgent = min(urgency(each.severity) for each in record.examples.values())
    return -len(record.examples), most_urgent, -count, record.element
