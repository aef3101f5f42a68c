"""One node's or edge's open violations, across rules."""

from typing import Any

from graphwarden.console.index.pagination import newest_first
from graphwarden.console.lookup import open_violation, spellings
from graphwarden.console.views.listed import listed
from graphwarden.console.views.visit import Visit
from monitor.explanation.records import urgency

_SHOWN_OF_A_RULE, _MOST_SHOWN = 5, 100


def element_page(visit: Visit) -> dict[str, Any]:
    pasted = visit.query.get("id", "")
    if (index := visit.index) is None:
        return {"element": pasted, "rules": [], "is_indexing": True}
    for element in spellings(pasted):
        rows = {name: newest_first(table.binding(element)) for name, table in index.tables.items()}
        if rows := {name: found for name, found in rows.items() if len(found)}:
            break
    else:
        element = pasted
    rules = sorted(
        (visit.rules[name] for name in rows),
        key=lambda rule: (visit.is_candidate(rule), urgency(rule.severity), rule.name),
    )
    most = max(min(_SHOWN_OF_A_RULE, _MOST_SHOWN // max(len(rules), 1)), 1)
    ids = (
        (name, each.decode()) for name in rows for each in index.tables[name].id[rows[name][:most]].tolist()
    )
    entries = listed(
        visit, [found for name, each in ids if (found := open_violation(visit.store, name, each))]
    )
    return {
        "element": element,
        "rules": [
            (rule, len(rows[rule.name]), [e for e in entries if e.opened.rule == rule.name]) for rule in rules
        ],
    }
