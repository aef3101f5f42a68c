"""Violations in the terms of the user's tables: which row an element is, and which column a property."""

from collections.abc import Iterable, Mapping
from typing import Any

import msgspec

from graphwarden.reports.text import id_text, printable
from ingest.mapping.model import TableMapping
from ingest.mapping.row_finder import RowFinder, SourceRow
from monitor.engine.violation import Violation
from monitor.explanation.conflicts import cells_read
from monitor.explanation.model import Cell
from monitor.expressions.values import Element
from monitor.language.model import EdgePattern, Property, Rule, Subpattern, walk
from monitor.language.printer import expression_text
from monitor.plans.values import match_values

Json = dict[str, Any]


class _Reads:
    def __init__(self, rule: Rule) -> None:
        self.edges = {each.name for each in rule.pattern.elements if isinstance(each, EdgePattern)}
        self.properties = {
            name: each for name, each in match_values(rule).items() if isinstance(each, Property)
        }
        self.required = cells_read(rule.require)
        subpatterns = (part for part in walk(rule.require) if isinstance(part, Subpattern))
        self.subpatterns = {expression_text(each): each.pattern for each in subpatterns}

    def missing_edges(self, violation: Violation, node: str) -> set[tuple[str, bool]]:
        """The label of each edge that the violation misses at this node, and whether it points away."""
        patterns = filter(None, map(self.subpatterns.get, violation.missing or ()))
        return {
            (label, away)
            for edge in (edge for pattern in patterns for edge in pattern.edges)
            for end, is_source in ((edge.source, True), (edge.target, False))
            if violation.match.get(end) == node
            for away in ((is_source,) if edge.directed else (True, False))
            for label in edge.labels
        }


class TableTerms:
    def __init__(self, mapping: TableMapping, rules: Iterable[Rule]) -> None:
        self._finder, self._rules = RowFinder(mapping), {rule.name: rule for rule in rules}
        self._reads: dict[str, _Reads] = {}

    def line(self, violation: Violation) -> Json:
        """The violation's result line, with `rows` and with the place of each suspect."""
        line: Json = msgspec.to_builtins(violation)
        if violation.suspects:
            line["suspects"] = self.suspects(violation)
        if violation.witness:
            line["witness"]["rows"] = self.rows(violation.rule, violation.witness.match)
        line["rows"] = self.rows(violation.rule, violation.match)
        return line

    def rows(self, rule: str, match: Mapping[str, str]) -> dict[str, Json]:
        """By variable. An element that is from no table is left out."""
        if rule not in self._rules:  # A daemon may have dropped it since the violation was read.
            return {}
        reads, rows = self._reads_of(rule), {}
        for variable, id_ in match.items():
            if row := self._finder.find(id_, variable in reads.edges):
                own = (
                    (name, each.key) for name, each in reads.properties.items() if each.variable == variable
                )
                values = {name: column for name, key in own for column in row.columns(key)}
                rows[variable] = _place(row, None) | ({"values": values} if values else {})
        return rows

    def suspects(self, violation: Violation) -> list[Json]:
        return [
            msgspec.to_builtins(each) | self.place(each.id, each.property, None, violation)
            for each in violation.suspects or ()
        ]

    def place(
        self,
        id_: str,
        property_: str | None = None,
        is_edge: bool | None = None,
        violation: Violation | None = None,
    ) -> Json:
        """`table`, `key` and, unless a whole row is meant, `columns`. Empty if it is from no table.

        Of a row whose foreign key the `violation` misses, that key's columns are meant.
        """
        if (row := self._finder.find(id_, is_edge)) is None:
            return {}
        if property_ is None and violation and violation.missing and violation.rule in self._rules:
            missing = self._reads_of(violation.rule).missing_edges(violation, id_)
            keys = (key for key in row.table.foreign_keys if (key.label, key.points_away) in missing)
            if columns := [column for key in keys for column in key.other.columns]:
                return _place(row, None) | {"columns": columns}
        return _place(row, property_)

    def first_place(self, violation: Violation) -> Json:
        """Of the likeliest suspect. Without suspects, of the first thing that `REQUIRE` reads."""
        if violation.suspects:
            return self.place(violation.suspects[0].id, violation.suspects[0].property, None, violation)
        return next((self.cell_place(cell, violation) for cell in self.required_cells(violation)), {})

    def required_cells(self, violation: Violation) -> list[Cell]:
        """What `REQUIRE` reads of the match, or else the whole match."""
        if violation.rule not in self._rules:
            return []
        reads, match = self._reads_of(violation.rule), violation.match
        read = [each for each in reads.required if each[0] in match] or [(name, None) for name in match]
        return [Cell(Element(name in reads.edges, match[name]), key) for name, key in read]

    def cell_place(self, cell: Cell, violation: Violation | None = None) -> Json:
        return self.place(cell.element.id, cell.key, cell.element.is_edge, violation)

    def _reads_of(self, rule: str) -> _Reads:
        if rule not in self._reads:
            self._reads[rule] = _Reads(self._rules[rule])
        return self._reads[rule]


def _place(row: SourceRow, property_: str | None) -> Json:
    columns = row.columns(property_)
    return {"table": row.table.name, "key": row.key, **({"columns": [*columns]} if columns else {})}


def place_text(place: Json) -> str:
    """Such as `orders (id=7), column total`, or nothing for an empty place."""
    if not place:
        return ""
    key = ", ".join(f"{printable(column)}={id_text(value)}" for column, value in place["key"].items())
    columns = place.get("columns", [])
    named = f", column{'s' if columns[1:] else ''} {printable(', '.join(columns))}" if columns else ""
    return f"{printable(place['table'])} ({key}){named}"
