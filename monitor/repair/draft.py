"""The graph as the repair so far would leave it, and the events that do so."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

from monitor.engine.violation import ROUNDING_NOTE
from monitor.expressions.values import Element, are_equal, identity
from monitor.language.model import Expression, Property, walk, walk_deep
from monitor.reasoning.concrete.graph import PlainGraph, Record
from monitor.repair.model import CannotFixError, Cell, Fix
from monitor.repair.scales import ColumnScales, Scales
from snapshots.events.event import Event, Op

PLACEHOLDER = "placeholder"


class Cause(NamedTuple):
    """Why a change is made."""

    rule: str
    root: str  # The id of the violation in the user's own data that led to it.


class _Derivation(NamedTuple):
    violation: str
    original: Any
    fix_number: int


class Draft:
    def __init__(self, graph: PlainGraph, reserved: set[Element], ts: int, scales: Scales) -> None:
        self._scales = ColumnScales(graph, scales)
        self.graph, self._reserved, self._ts = graph, reserved, ts
        self._fixes: dict[int, Fix] = {}  # By number, so that one can be taken back.
        self.changes = 0  # How many fixes were ever made.
        self._derived: dict[Cell, _Derivation] = {}
        self.revised: list[Cause] = []  # Of the totals that were set again.
        self.settled: dict[Cell, Cause] = {}  # Each is set once, so that two rules cannot take turns.
        self.invented: set[Cell] = set()
        self.doubted: dict[Cell, str] = {}  # Why a majority is not to overwrite them.
        self.check_overwriting: Callable[[Cell, str], None] = lambda _cell, _rule: None  # May refuse.
        self.made: dict[Element, int] = {}  # With its generation.
        self.touched: defaultdict[Element, list[Cause]] = defaultdict(list)  # By a change of structure.
        self.may_merge = False
        self._numbers = count(1)
        self._indexes: dict[str, defaultdict[Hashable, list[Element]]] = {}

    @property
    def fixes(self) -> list[Fix]:
        return list(self._fixes.values())

    def value(self, cell: Cell) -> Any:
        return self.graph.records[cell.element].props.get(cell.key)

    def vote(self, cell: Cell) -> Any:
        """A made-up value is no evidence."""
        return None if cell in self.invented else self.value(cell)

    def nodes_with(self, key: str, value: Any) -> list[Element]:
        if key not in self._indexes:
            self._indexes[key] = defaultdict(list)
            for node in self.graph.nodes():
                self._index(node, [key])
        wanted, records = identity(value), self.graph.records
        found = dict.fromkeys(self._indexes[key].get(wanted, ()))
        return [
            node for node in found if node in records and identity(records[node].props.get(key)) == wanted
        ]

    def assign(
        self,
        cell: Cell,
        value: Any,
        cause: Cause,
        reason: str,
        *,
        is_invented: bool = False,
        is_cleanup: bool = False,
    ) -> None:
        """None removes the property. A cleanup keeps what the value means, so nothing vouches against it."""
        value = self._scales.fitted(cell, value, is_calculated=False)
        if is_invented and cell.element not in self.made:
            raise CannotFixError(f"`{cell.key}` would get a value that is made up")
        if cell in self.settled and (is_invented or cell not in self.invented):
            raise CannotFixError(f"rule {self.settled[cell].rule} needs another value of `{cell.key}`")
        if not is_cleanup and cell.element not in self.made and cell not in self._derived:
            self.check_overwriting(cell, cause.rule)
        self.settled[cell], props = cause, self.graph.records[cell.element].props
        (self.invented.add if is_invented else self.invented.discard)(cell)
        if value is None:
            props.pop(cell.key, None)
        else:
            props[cell.key] = value
        self._index(cell.element, [cell.key])
        op = Op.PATCH_EDGE if cell.element.is_edge else Op.PATCH_NODE
        event = Event(self._ts, op, cell.element.id, props={cell.key: value})
        self._add(Fix(event, cause.rule, reason, (f"props.{cell.key}",) if is_invented else ()))

    def calculated(self, cell: Cell, value: Any) -> Any:
        """A formula's result as the cell's column would hold it."""
        fitted = self._scales.fitted(cell, value, is_calculated=True)
        if not are_equal(fitted, value) and are_equal(fitted, self.value(cell)):
            raise CannotFixError(ROUNDING_NOTE)
        return fitted

    def derive(self, cell: Cell, value: Any, violation: str, cause: Cause, reason: str) -> None:
        """Set a total. The same violation may set it again, since its terms can be mended after it."""
        original, value = self.value(cell), self.calculated(cell, value)
        if (earlier := self._derived.get(cell)) and earlier.violation == violation:
            original = earlier.original
            self._fixes.pop(earlier.fix_number, None)
            del self.settled[cell]
            self.revised.append(cause)
        self.assign(cell, value, cause, reason)
        self._derived[cell] = _Derivation(violation, original, self.changes)
        if are_equal(value, original):
            del self._fixes[self.changes]

    def add_labels(self, node: Element, labels: Iterable[str], cause: Cause, reason: str) -> None:
        record = self.graph.records[node]
        record = replace(record, labels=(*record.labels, *labels))
        self.graph.add(node, record)
        self.touched[node].append(cause)
        self._add(Fix(Event(self._ts, Op.PATCH_NODE, node.id, record.labels), cause.rule, reason))

    def make(
        self, record: Record, generation: int, invented: Collection[str], cause: Cause, reason: str
    ) -> Element:
        element = self._unused_id(record)
        self.graph.add(element, record)
        self.made[element] = generation
        self.settled |= {Cell(element, key): cause for key in record.props if f"props.{key}" not in invented}
        self.invented |= {Cell(element, key) for key in record.props if f"props.{key}" in invented}
        self._index(element, record.props)
        self._touch(element, cause)
        placeholders = (*(() if record.ends else ("id",)), *invented)
        self._add(Fix(self.graph.put_event(element, self._ts), cause.rule, reason, placeholders))
        return element

    def delete(self, element: Element, cause: Cause, reason: str) -> None:
        for gone in (element, *self.graph.edges_at(element)):
            self._touch(gone, cause)
        self.graph.remove(element)
        op = Op.DELETE_EDGE if element.is_edge else Op.DETACH_NODE
        self._add(Fix(Event(self._ts, op, element.id), cause.rule, reason))

    def move(self, edge: Element, record: Record, cause: Cause, reason: str) -> None:
        """Give an edge other ends. It keeps its id, unless that only names the old ones."""
        if edge.id.startswith(_plain_id(self.graph.records[edge])):
            self.delete(edge, cause, reason)
            edge = self._unused_id(record)
        else:
            self.graph.remove(edge)
        self.graph.add(edge, record)
        self._touch(edge, cause)
        self._add(Fix(self.graph.put_event(edge, self._ts), cause.rule, reason))

    def causes(self, match: Mapping[str, Element], cells: Iterable[Cell]) -> list[Cause]:
        """The causes of the fixes that may have opened a violation."""
        direct = [self.settled[cell] for cell in cells if cell in self.settled]
        return direct or [cause for element in match.values() for cause in self.touched.get(element, ())]

    def reads_invented(self, expression: Expression, binding: Mapping[str, Element]) -> bool:
        reads = (part for part in walk(expression) if isinstance(part, Property))
        return any(Cell(binding[read.variable], read.key) in self.invented for read in reads)

    def may_read_invented(self, expression: Expression) -> bool:
        """Judged by the keys alone, since the elements of its subpatterns are not known."""
        keys = {part.key for part in walk_deep(expression) if isinstance(part, Property)}
        return any(cell.key in keys for cell in self.invented)

    def _add(self, fix: Fix) -> None:
        self.changes += 1
        self._fixes[self.changes] = fix

    def _touch(self, element: Element, cause: Cause) -> None:
        for near in (element, *self.graph.records[element].ends):
            self.touched[near].append(cause)

    def _index(self, element: Element, keys: Iterable[str]) -> None:
        for key in () if element.is_edge else keys:
            if key in self._indexes and (value := self.value(Cell(element, key))) is not None:
                self._indexes[key][identity(value)].append(element)

    def _unused_id(self, record: Record) -> Element:
        if record.ends:
            plain = _plain_id(record)
            options = (Element(True, plain if n == 1 else f"{plain}#{n}") for n in count(1))
        else:
            options = (Element(False, f"{PLACEHOLDER}:{self._ts}:{n}") for n in self._numbers)
        return next(new for new in options if new not in self.graph.records and new not in self._reserved)


def _plain_id(edge: Record) -> str:
    return f"{edge.ends[0].id}-[{edge.labels[0]}]->{edge.ends[1].id}"
