"""One rule, with a page of its open violations."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from graphwarden.console.index import pagination
from graphwarden.console.index.pagination import PAGE_SIZE, RowGroup, Sample
from graphwarden.console.index.table import Rows, ViolationTable
from graphwarden.console.lookup import open_violation
from graphwarden.console.views.visit import Visit
from graphwarden.persistence.results import stored_open
from monitor.engine.violation import Violation
from monitor.explanation.blame import RuleReader
from monitor.language.model import Rule

_CHART_STEPS = 160


@dataclass(frozen=True)
class ListedViolation:
    violation: Violation
    marked: frozenset[str]
    alike: int = 1


@dataclass(frozen=True)
class Section:
    entries: list[ListedViolation]
    size: int | None = None  # Of a group. A plain list has none.


def rule_page(visit: Visit) -> dict[str, Any]:
    rule = visit.rule("name")
    by, waived = visit.choice("by", rule.variables), visit.choice("waived", ["true"])
    if visit.index is None:
        some = islice(stored_open(visit.store, rule.name), PAGE_SIZE)
        total, sections = (
            0,
            [Section([ListedViolation(each, RuleReader(rule).blame(each).reads) for each in some])],
        )
    else:
        table = visit.index.tables[rule.name]
        total, groups = _page(visit, rule, table, _chosen(visit, rule, table, bool(waived), by), by)
        sections = [Section([*_entries(visit, rule, table, each)], each.size or None) for each in groups]
    return {
        "standing": visit.standing(rule, _CHART_STEPS),
        "sections": [section for section in sections if section.entries],
        "total": total,
        "is_indexing": visit.index is None,
    }


def _chosen(visit: Visit, rule: Rule, table: ViolationTable, is_waived: bool, by: str) -> Rows:
    chosen = table.is_waived == is_waived
    if member := visit.query.get("group"):
        chosen &= np.isin(table.group, table.group[table.having([member])])
    if element := visit.query.get("element"):
        binding = table.binding(element)
        # Show a pair rule's whole group, since one match alone does not show the conflict.
        is_grouped = rule.window is not None and not (by or member)
        chosen &= np.isin(table.group, table.group[binding & chosen]) if is_grouped else binding
    return pagination.newest_first(chosen)


def _page(visit: Visit, rule: Rule, table: ViolationTable, rows: Rows, by: str) -> tuple[int, list[RowGroup]]:
    if by:
        return pagination.by_element(table, rows, rule.variables.index(by), visit.page)
    if visit.query.get("group"):
        rows = pagination.rarest_first(table, rows)
    elif rule.window is not None:
        return pagination.groups(table, rows, visit.page)
    return len(rows), [RowGroup(0, [Sample(row, 1) for row in pagination.on_page(rows, visit.page)])]


def _entries(visit: Visit, rule: Rule, table: ViolationTable, group: RowGroup) -> Iterator[ListedViolation]:
    """Without those that have closed since the index was made."""
    for sample in group.samples:
        if violation := open_violation(visit.store, rule.name, table.id[sample.row].decode()):
            yield ListedViolation(violation, RuleReader(rule).blame(violation).reads, sample.alike)
