"""One violation: drawn, explained, and with what led to it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml
from starlette.exceptions import HTTPException

from graphwarden.console.drawing.layout import Drawing, lay_out
from graphwarden.console.drawing.subgraph import Card, cards, walk_cards
from graphwarden.console.lookup import Element, open_violation, recent_changes, trace
from graphwarden.console.views.visit import Visit
from graphwarden.reports.text import walk_stretches
from monitor.engine.violation import Violation, Witness
from monitor.engine.waivers.waivers import wall_time
from monitor.explanation.blame import RuleReader
from monitor.explanation.model import Side
from monitor.language.model import Property, Rule, walk
from monitor.language.printer import expression_text
from snapshots.events.event import Event, Op
from snapshots.events.fields import encode_value
from snapshots.events.times import format_time

_WAIVER_MS = 30 * 86_400_000
_VERBS = {"PUT": "put", "PATCH": "patched", "DELETE": "deleted", "DETACH": "deleted with its edges"}


@dataclass(frozen=True)
class Figure:
    side: Side
    wide: Drawing
    tall: Drawing


@dataclass(frozen=True)
class Moment:
    """A line of the timeline: an event, or else what befell the violation."""

    ts: int
    what: str
    event: Event | None = None
    marked: frozenset[str] = frozenset()  # The properties to which it gave an offending value.


def violation_page(visit: Visit) -> dict[str, Any]:
    rule, violation_id = visit.rule("rule"), visit.query.get("id", "")
    if not re.fullmatch("[0-9a-f]{32}", violation_id):
        raise HTTPException(404, f"{violation_id!r} is not the id of a violation, which has 32 hex digits.")
    still_open = open_violation(visit.store, rule.name, violation_id)
    changes = recent_changes(visit.store, rule.name, violation_id, is_open=still_open is not None)
    violation = still_open or next((each for each in reversed(changes) if each.change == "opened"), None)
    if violation is None or violation.match.keys() != set(rule.variables):
        raise HTTPException(
            404,
            "This violation is not open, and did not open recently. "
            "The command 'graphwarden store history DIR --violation ID' searches all history.",
        )
    blamed = RuleReader(rule).blame(violation)
    sides: list[Side] = [violation.witness, violation] if violation.witness else [violation]
    elements = {each for side in sides for each in _bound(rule, side).values()}
    traced = trace(visit.store, elements.union(_walked(violation)), violation.ts)
    moments = [_moment(event, rule, sides, blamed.reads) for event in traced.events]
    moments += [Moment(side.ts, "witness") for side in sides if isinstance(side, Witness)]
    moments += dict.fromkeys(Moment(each.ts, each.change or "opened") for each in (*changes, violation))
    return {
        "rule": rule,
        "violation": violation,
        "is_open": still_open is not None,
        "blame": blamed,
        "figures": [*_match_figures(rule, sides, blamed.reads)],
        "walks": [_figure(violation, walk_cards(path)) for path in violation.paths or ()],
        "moments": sorted(moments, key=lambda moment: moment.ts)[::-1],
        "is_whole": traced.is_whole,
        "waiver": visit.scene.waivers.covering(violation),
        "waiver_text": _waiver_text(violation),
    }


def _match_figures(rule: Rule, sides: list[Side], marked: frozenset[str]) -> Iterator[Figure]:
    """A rule without `MATCH` may have nothing to draw."""
    for side in sides:
        if shown := cards(rule, side, marked, (side.missing or ()) if isinstance(side, Violation) else ()):
            yield _figure(side, shown)


def _figure(side: Side, shown: list[Card]) -> Figure:
    return Figure(side, lay_out(shown, tall=False), lay_out(shown, tall=True))


def _walked(violation: Violation) -> Iterator[Element]:
    """Those that are drawn."""
    for path in violation.paths or ():
        for stretch in walk_stretches(path)[0]:
            yield from ((at % 2 == 1, element) for at, element in enumerate(stretch))


def _bound(rule: Rule, side: Side) -> dict[str, Element]:
    edges = {edge.name for edge in rule.pattern.edges}
    return {name: (name in edges, element) for name, element in side.match.items()}


def _moment(event: Event, rule: Rule, sides: list[Side], marked: frozenset[str]) -> Moment:
    element = (event.op >= Op.PUT_EDGE, event.id)
    keys = frozenset(
        part.key
        for part in walk(rule.require)
        if isinstance(part, Property)
        and part.key in event.props
        and (text := expression_text(part)) in marked
        for side in sides
        if _bound(rule, side).get(part.variable) == element
        and encode_value([event.props[part.key]]) == encode_value([side.values.get(text)])
    )
    return Moment(event.ts, _VERBS[event.op.name.partition("_")[0]], event, keys)


def _waiver_text(violation: Violation) -> str:
    """Its reason is left empty, which the file refuses: somebody has to give one."""
    rule = yaml.safe_dump(violation.rule, default_style='"', allow_unicode=True, width=2**30).strip()
    expires = format_time(wall_time() + _WAIVER_MS).partition("T")[0]
    return f'  - rule: {rule}\n    id: "{violation.id}"\n    reason: ""\n    expires: {expires}\n'
