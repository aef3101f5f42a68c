"""What the other elements of a label say about a cell."""

from collections import Counter
from collections.abc import Hashable
from functools import cached_property
from typing import Any

from monitor.cleaning.null_words import is_null_word
from monitor.cleaning.units import number_in, quantity_in
from monitor.expressions.values import identity, is_number
from monitor.reasoning.concrete.graph import PlainGraph
from monitor.repair.model import Cell

_COMMON = 8  # So many elements, and so many times as many as a slip for it, make a value a common one.
_MOST_COMMON = 300


class ColumnValues:
    def __init__(self, values: list[Any]) -> None:
        self._values = values

    def count(self, value: Any) -> int:
        return self._counts[identity(value)]

    def commoner_than(self, text: str) -> list[str]:
        least = _COMMON * max(self._texts[text], 1)
        return [other for other, count in self._commonest if count >= least]

    @cached_property
    def missing_share(self) -> float:
        return sum(value is None or is_null_word(value) for value in self._values) / len(self._values)

    @cached_property
    def numbers(self) -> list[float]:
        """In order, with those that are written as text."""
        found = (number_in(value) if isinstance(value, str) else value for value in self._values)
        return sorted(filter(is_number, found))  # type: ignore[arg-type]

    @cached_property
    def units(self) -> Counter[str]:
        found = (quantity_in(value) for value in self._values if isinstance(value, str))
        return Counter(each.unit for each in found if each)

    @cached_property
    def _counts(self) -> Counter[Hashable]:
        return Counter(map(identity, self._values))

    @cached_property
    def _texts(self) -> Counter[str]:
        return Counter(value for value in self._values if isinstance(value, str))

    @cached_property
    def _commonest(self) -> list[tuple[str, int]]:
        return self._texts.most_common(_MOST_COMMON)


class Columns:
    """Each is read when it is first asked for, and so before a mend has changed it."""

    def __init__(self, graph: PlainGraph) -> None:
        self._graph = graph
        self._known: dict[Hashable, ColumnValues] = {}

    def of(self, cell: Cell) -> ColumnValues:
        records = self._graph.records
        is_edge, labels = cell.element.is_edge, records[cell.element].labels
        if (name := (is_edge, labels, cell.key)) not in self._known:
            alike = (r for each, r in records.items() if each.is_edge == is_edge and r.labels == labels)
            self._known[name] = ColumnValues([record.props.get(cell.key) for record in alike])
        return self._known[name]
