"""One rule, with a page of its violations."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

from starlette.exceptions import HTTPException

from graphwarden.console.index import pagination
from graphwarden.console.index.pagination import PAGE_SIZE, RowGroup
from graphwarden.console.index.table import ViolationTable
from graphwarden.console.lookup import open_violation, recent_changes, spellings
from graphwarden.console.present.explanations import explain_matches
from graphwarden.console.present.listings import CopiedRows, pending
from graphwarden.console.views.listed import Listed, as_opened, listed
from graphwarden.console.views.visit import Visit
from graphwarden.persistence.results import stored_open
from monitor.engine.violation import violation_id
from monitor.explanation.model import Explanation
from monitor.language.model import Rule
from monitor.language.printer import rule_text
from snapshots.events.fields import encode_value

_CHART_STEPS = 160


@dataclass(frozen=True)
class Section:
    entries: list[Listed]
    size: int | None = None  # Of a group. A plain list has none.


def rule_page(visit: Visit) -> dict[str, Any]:
    rule = visit.rule("name")
    by, is_waived = visit.choice("by", rule.variables), bool(visit.choice("waived", ["true"]))
    total, sections, waiting, key = 0, list[Section](), list[tuple[Explanation, int]](), None
    if visit.choice("pending", ["true"]):
        total, waiting = _pending(visit, rule)
    elif visit.index is None:
        sections = [Section(listed(visit, [*islice(stored_open(visit.store, rule.name), PAGE_SIZE)]))]
    else:
        table, grouped = visit.index.tables[rule.name], None
        if rule.window is not None and not (by or is_waived or visit.query.get("element")):
            key = _group_asked(visit, rule)
            grouped = _groups(visit, rule, table, key)
        total, sections = grouped or _violations(visit, rule, table, by, is_waived)
        key = key if grouped else None
    candidate = visit.candidates.get(rule.name)
    return {
        "standing": visit.standing(rule, _CHART_STEPS),
        "text": candidate.text if candidate else rule_text(rule),
        "is_candidate": visit.is_candidate(rule),
        "sections": [section for section in sections if section.entries],
        "waiting": waiting,
        "key": key,
        "total": total,
        "is_indexing": visit.index is None,
    }


def _pending(visit: Visit, rule: Rule) -> tuple[int, list[tuple[Explanation, int]]]:
    with visit.engine() as engine:
        total, found = (
            pending(engine, rule.name, visit.page) if engine and rule.name in engine.dataflows() else (0, [])
        )
    return total, [(as_opened(visit, violation), since + rule.grace) for violation, since in found]


def _violations(
    visit: Visit, rule: Rule, table: ViolationTable, by: str, is_waived: bool
) -> tuple[int, list[Section]]:
    chosen = table.is_waived == is_waived
    if pasted := visit.query.get("element"):
        binding = next((each for each in map(table.binding, spellings(pasted)) if each.any()), False)
        # A search finds the waived ones too, unless it asks for them alone.
        chosen = binding & (chosen | (not is_waived))
    rows = pagination.newest_first(chosen)
    if by:
        total, groups = pagination.by_element(table, rows, rule.variables.index(by), visit.page)
    else:
        total, groups = len(rows), [RowGroup(0, pagination.on_page(rows, visit.page).tolist())]
    ids = {row: table.id[row].decode() for group in groups for row in group.samples}
    # Some may have closed since the index was made.
    stored = [found for each in ids.values() if (found := open_violation(visit.store, rule.name, each))]
    entries = {entry.opened.id: entry for entry in listed(visit, stored)}
    return total, [
        Section([entries[ids[row]] for row in group.samples if ids[row] in entries], group.size or None)
        for group in groups
    ]


def _group_asked(visit: Visit, rule: Rule) -> Mapping[str, object] | None:
    """A group is named by its key, or by a violation that is or lately was in it."""
    if text := visit.query.get("key"):
        try:
            key = json.loads(text)
            encode_value([dict(key)])[2].decode()
        except (ValueError, TypeError, RecursionError):
            key = None
        if not isinstance(key, dict):
            raise HTTPException(400, "key must be a group's values, as a JSON object.")
        return key
    if not (member := visit.query.get("group")):
        return None
    if stored := open_violation(visit.store, rule.name, member):
        return listed(visit, [stored])[0].shown.violation.group or {}
    if changes := recent_changes(visit.store, rule.name, member, is_open=False):
        return changes[-1].group or {}
    return {"": None}  # No group has this key.


def _groups(
    visit: Visit, rule: Rule, table: ViolationTable, key: Mapping[str, object] | None
) -> tuple[int, list[Section]] | None:
    """None if the engine cannot give them."""
    with visit.engine() as engine:
        if engine is None or rule.name not in engine.dataflows():
            return None
        # One group's own page has its waived members too, since their pages lead there.
        waived = table.waived_matches() if key is None else []
        rows = CopiedRows(engine, rule.name, waived, key)
    total, groups = rows.groups(visit.page) if key is None else rows.members(visit.page)
    with visit.engine() as engine:
        if engine is None:
            return None
        matches = [
            [(rows.match_of(engine, each.row), each.alike) for each in group.samples] for group in groups
        ]
        present = explain_matches(
            engine, {rule.name: [m for each in matches for m, _ in each if m is not None]}
        )
    sections = []
    for group, samples in zip(groups, matches, strict=True):
        ids = ((violation_id(rule.name, match), alike) for match, alike in samples if match is not None)
        found = (
            (open_violation(visit.store, rule.name, each), alike) for each, alike in ids if each in present
        )
        entries = [Listed(stored, present[stored.id], True, alike) for stored, alike in found if stored]
        sections.append(Section(entries, group.size))
    return total, sections
