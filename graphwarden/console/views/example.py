"""One violation of a rule, chosen when an alert's link is followed, since no metric may name one."""

from collections import deque
from itertools import islice

import msgspec

from graphwarden.console.filters import link
from graphwarden.console.views.visit import Visit
from monitor.engine.violation import Violation

_SEARCHED = 20_000


def example_link(visit: Visit) -> str:
    """To the newest that is open and not waived, or else the last that opened, or else the rule's page."""
    rule = visit.rule("rule").name
    found = _open_id(visit, rule) or _last_opened_id(visit, rule)
    return link("violation", rule=rule, id=found) if found else link("rule", name=rule)


def _open_id(visit: Visit, rule: str) -> str | None:
    if visit.index is not None:
        table = visit.index.tables[rule]
        return next((each.decode() for each in table.id[~table.is_waived][-1:].tolist()), None)
    lines = (line for _, line in islice(visit.store.open_violations(rule), _SEARCHED))
    violations = (msgspec.json.decode(line, type=Violation) for line in lines)
    return next((each.id for each in violations if not visit.scene.waivers.covering(each)), None)


def _last_opened_id(visit: Visit, rule: str) -> str | None:
    store, spelt = visit.store, msgspec.json.encode(rule)
    lines = store.changes(max(store.forgotten.changes, store.state.changes - _SEARCHED))
    changes = (msgspec.json.decode(line, type=Violation) for line in lines if spelt in line)
    opened = (each for each in changes if (each.rule, each.change) == (rule, "opened"))
    return next(iter(deque((each.id for each in opened if not visit.scene.waivers.covering(each)), 1)), None)
