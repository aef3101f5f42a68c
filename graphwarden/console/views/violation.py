"""One violation: drawn, explained, and with what led to it."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from starlette.exceptions import HTTPException

from graphwarden.console.drawing.layout import Drawing, lay_out
from graphwarden.console.drawing.outline import Branch, outline
from graphwarden.console.drawing.subgraph import Card, cards, walk_cards
from graphwarden.console.lookup import open_violation, recent_changes
from graphwarden.console.timeline import Keys, Moment, trace
from graphwarden.console.views.listed import as_opened, listed
from graphwarden.console.views.visit import Visit
from graphwarden.reports.text import json_text, walk_stretches
from graphwarden.reports.waived import departure_text
from monitor.engine.violation import Violation
from monitor.engine.waivers.waivers import Waivers, wall_time
from monitor.explanation.blame import RuleReader
from monitor.explanation.conflicts import cells_read
from monitor.explanation.model import Explanation, Side
from monitor.expressions.values import Element, are_equal
from monitor.language.model import (
    NOW,
    Property,
    Rule,
    Subpattern,
    conjuncts,
    inline_conditions,
    walk_deep,
    walk_rule,
)
from monitor.plans.values import match_values
from snapshots.events.times import format_time

_WAIVER_MS = 30 * 86_400_000
_SUSPECTS_TRACED = 8
_LONGEST_KEY = 250  # YAML needs a `?` before a key of over 1,024 bytes.


@dataclass(frozen=True)
class Figure:
    side: Side
    wide: Drawing
    tall: Drawing
    outline: list[Branch]


def violation_page(visit: Visit) -> dict[str, Any]:
    rule, violation_id = visit.rule("rule"), visit.query.get("id", "")
    if not re.fullmatch("[0-9a-f]{32}", violation_id):
        raise HTTPException(404, f"{violation_id!r} is not the id of a violation, which has 32 hex digits.")
    still_open = open_violation(visit.store, rule.name, violation_id)
    changes = recent_changes(visit.store, rule.name, violation_id, is_open=still_open is not None)
    opened = still_open or next((each for each in reversed(changes) if each.change == "opened"), None)
    if opened is None or opened.match.keys() != set(rule.variables):
        raise HTTPException(
            404,
            "This violation is not open, and did not open recently. "
            "The command 'graphwarden store history DIR --violation ID' searches all history.",
        )
    entry = listed(visit, [opened])[0] if still_open else None
    shown = entry.shown if entry else as_opened(visit, opened)
    violation = shown.violation
    sides: list[Side] = [violation.witness, violation] if violation.witness else [violation]
    rivals = [value for side in (*sides, opened) for value in side.values.values()]
    is_timed = rule.needs_history or NOW in walk_rule(rule)
    traced = trace(
        visit.store, _keys(rule, opened, shown), shown.cells, opened.ts - rule.grace, is_timed=is_timed
    )
    moments = traced.moments + [Moment(side.ts, "witness") for side in sides[:-1] if side.ts < violation.ts]
    moments += dict.fromkeys(Moment(each.ts, each.change or "opened") for each in (*changes, opened))
    has_changed = not are_equal([opened.values, opened.group], [violation.values, violation.group])
    return {
        "rule": rule,
        "opened": opened,
        "shown": shown,
        "violation": violation,
        "is_open": still_open is not None,
        "is_current": entry is not None and entry.is_current,
        "has_changed": has_changed,
        "rivals": rivals,
        "figures": [*_match_figures(rule, sides, shown, rivals)],
        "walks": [_figure(violation, walk_cards(path)) for path in violation.paths or ()],
        "moments": sorted(moments, key=lambda moment: moment.ts)[::-1],
        "is_whole": traced.is_whole,
        "waiver": visit.scene.waivers.covering(violation),
        "waiver_text": _waiver_text(rule, violation),
        "outdated_waiver": _outdated_waiver(visit.scene.waivers, violation),
    }


def _match_figures(
    rule: Rule, sides: list[Side], shown: Explanation, rivals: Sequence[object]
) -> Iterator[Figure]:
    """A rule without `MATCH` may have nothing to draw."""
    for side in sides:
        missing = (side.missing or ()) if isinstance(side, Violation) else ()
        # Of a group's members, only those are marked that are suspected.
        is_suspected = not shown.votes or any(cell.element.id in side.match.values() for cell in shown.cells)
        marked = shown.blame.reads if is_suspected else frozenset()
        if drawn := cards(rule, side, marked, missing, rivals):
            yield _figure(side, drawn)


def _figure(side: Side, shown: list[Card]) -> Figure:
    return Figure(side, lay_out(shown, tall=False), lay_out(shown, tall=True), outline(shown))


def _keys(rule: Rule, opened: Violation, shown: Explanation) -> Keys:
    """The elements whose events are shown, with the keys that can have broken the rule when it opened."""
    reader = RuleReader(rule)
    keys: dict[Element, set[str]] = defaultdict(set)
    failed, undecided = reader.failures(opened)
    leaves = [leaf.expression for failure in failed or undecided for leaf in reader.leaves(failure)]
    conditions = [*leaves, *conjuncts(rule.where), *inline_conditions(rule.pattern)]
    subpatterns = [part for part in walk_deep(*conditions) if isinstance(part, Subpattern)]
    inner = [part for each in subpatterns for part in walk_deep(each) if isinstance(part, Property)]
    reads = [read for each in (*conditions, *inner) for read in cells_read(each)]
    sides: list[Side] = [opened, *filter(None, (opened.witness, shown.violation.witness))]
    for side in sides:
        for name, element in reader.binding(side).items():
            keys[element] |= {key for variable, key in reads if variable == name and key}
    for element, key in shown.cells[:_SUSPECTS_TRACED]:
        keys[element] |= {key} if key else set()
    terms = (term for evidence in shown.evidence for term in evidence.terms[:_SUSPECTS_TRACED])
    for name, element_id in (each for term in terms for each in term.match.items()):
        for is_edge in (False, True):  # A term does not say which.
            keys[Element(is_edge, element_id)] |= {read.key for read in inner if read.variable == name}
    for stretch in (each for path in shown.violation.paths or () for each in walk_stretches(path)[0]):
        for at, element_id in enumerate(stretch):
            keys.setdefault(Element(at % 2 == 1, element_id), set())
    return keys


def _waiver_text(rule: Rule, violation: Violation) -> str:
    """Its reason is left empty, which the file refuses: somebody has to give one."""
    lines = [f"  - rule: {_yaml_text(rule.name)}", f'    id: "{violation.id}"']
    if names := [name for name in match_values(rule) if name in violation.values]:
        lines += ["    values:", *(_yaml_member(name, violation.values[name]) for name in names)]
    expires = format_time(wall_time() + _WAIVER_MS).partition("T")[0]
    return "".join(f"{line}\n" for line in (*lines, '    reason: ""', f"    expires: {expires}"))


def _yaml_member(name: str, value: object) -> str:
    key = _yaml_text(name)
    return (
        f"      {key}: {_yaml_text(value)}"
        if len(key) < _LONGEST_KEY
        else f"      ? {key}\n      : {_yaml_text(value)}"
    )


def _yaml_text(value: object) -> str:
    """JSON, in which what YAML or a browser would not keep as it is has an escape."""
    return "".join(each if each.isprintable() else f"\\U{ord(each):08X}" for each in json_text(value))


def _outdated_waiver(waivers: Waivers, violation: Violation) -> str | None:
    in_force = (each for each in waivers.selecting(violation) if each.expires > wall_time())
    return next(
        (departure_text(each, violation.values) for each in in_force if each.departures(violation.values)),
        None,
    )
