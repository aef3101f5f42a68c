"""`/api/v1/violations`: a page of the store's open violations, each with what the engine says of it now."""

import base64
import codecs
import io
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from itertools import islice
from urllib.parse import urlencode

import msgspec
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from graphwarden.console.lookup import violations_binding
from graphwarden.console.present.explanations import explain_stored
from graphwarden.console.present.lease import EngineLease
from graphwarden.console.services import Services
from graphwarden.daemon.status import DaemonStatus
from graphwarden.history.mapping import stored_mapping
from graphwarden.history.rules import stored_rules
from graphwarden.reports.spreadsheet import CsvReport
from graphwarden.reports.table_terms import TableTerms
from monitor.engine.violation import Violation
from monitor.explanation.model import Explanation
from snapshots.store.keys import open_range
from snapshots.store.store import Store

DEFAULT_LIMIT = 100
HIGHEST_LIMIT = 10_000
_PARAMETERS = ("rule", "limit", "cursor", "waived", "element", "current", "format")
_INDEX_PATIENCE_S, _ENGINE_PATIENCE_S = 0.3, 0.6
_EXPLAINED_AT_ONCE = 200  # Judging waits for so many.

_Explained = tuple[Violation, Explanation | None]  # As it opened, and as it is now.


def violations_page(store: Store, services: Services, status: DaemonStatus, request: Request) -> Response:
    query = request.query_params
    for name in query:
        if name not in _PARAMETERS:
            raise HTTPException(400, f"unknown parameter {name!r}: there are {', '.join(_PARAMETERS)}")
        if len(query.getlist(name)) > 1:
            raise HTTPException(400, f"{name} is given more than once")
    if (format_ := query.get("format") or "json") not in ("json", "csv"):
        raise HTTPException(400, f"format must be json or csv, not {format_!r}")
    is_csv = format_ == "csv"
    rule, limit = (
        query.get("rule") or None,
        _limit(query.get("limit"), HIGHEST_LIMIT if is_csv else DEFAULT_LIMIT),
    )
    waived, current = _flag(request, "waived", default=False), _flag(request, "current", default=True)
    if not status.has_results:
        raise HTTPException(503, status.unready)
    if rule is not None and rule not in status.state.tallies:
        raise HTTPException(404, f"no rule is named {rule!r}")
    start = _place(query.get("cursor"), rule)
    if element := query.get("element"):
        index = services.index.latest(status.waivers, _INDEX_PATIENCE_S)
        lines = violations_binding(store, index, element, rule, start)
    else:
        lines = store.open_violations(rule, start)
    found = list(islice(_sifted(lines, status, waived), limit + 1))
    shown = [line for _, line in found[:limit]]
    cursor = base64.urlsafe_b64encode(found[limit][0]).decode().rstrip("=") if found[limit:] else None
    terms = TableTerms(mapping, stored_rules(store).values()) if (mapping := stored_mapping(store)) else None
    explained = _explained(shown, services.lease if current else None)
    if is_csv:
        return _csv_page(explained, terms, request, cursor)
    if current or terms:
        shown = [
            _line(line, *each, terms, has_current=current)
            for line, each in zip(shown, explained, strict=True)
        ]
    page = {"violations": [*map(msgspec.Raw, shown)], "next": cursor}
    return Response(msgspec.json.encode(page), media_type="application/json")


def _explained(lines: Sequence[bytes], lease: EngineLease | None) -> Iterator[_Explained]:
    is_free = True
    for start in range(0, len(lines), _EXPLAINED_AT_ONCE):
        stored = [
            msgspec.json.decode(line, type=Violation) for line in lines[start : start + _EXPLAINED_AT_ONCE]
        ]
        with lease.borrowed(_ENGINE_PATIENCE_S if is_free else 0) if lease else nullcontext() as engine:
            is_free, present = engine is not None, explain_stored(engine, stored) if engine else {}
        yield from ((each, present.get(each.id)) for each in stored)


def _line(
    line: bytes, stored: Violation, now: Explanation | None, terms: TableTerms | None, *, has_current: bool
) -> bytes:
    more: dict[str, object] = {"rows": terms.rows(stored.rule, stored.match)} if terms else {}
    if has_current:
        more["current"] = now and _current(now, terms)
    return b"%s,%s" % (line[:-1], msgspec.json.encode(more)[1:])


def _current(explanation: Explanation, terms: TableTerms | None) -> dict[str, object]:
    now = explanation.violation
    return {
        **{name: getattr(now, name) for name in ("values", "group", "witness", "missing", "paths")},
        "suspects": terms.suspects(now) if terms else now.suspects,
        "failed": explanation.blame.parts,
        "evidence": explanation.evidence,
        "votes": explanation.votes,
    }


def _csv_page(
    explained: Iterator[_Explained], terms: TableTerms | None, request: Request, cursor: str | None
) -> Response:
    """The byte-order mark tells a spreadsheet that the text is UTF-8."""
    stream = io.BytesIO()
    stream.write(codecs.BOM_UTF8)
    CsvReport(stream, terms=terms).add([now.violation if now else stored for stored, now in explained])
    headers = {
        "Content-Disposition": 'attachment; filename="violations.csv"',
        "X-Content-Type-Options": "nosniff",
    }
    if cursor:  # Relative, so that it holds behind a proxy.
        headers["Link"] = f'<?{urlencode({**request.query_params, "cursor": cursor})}>; rel="next"'
    return Response(stream.getvalue(), headers=headers, media_type="text/csv")


def _sifted(
    lines: Iterator[tuple[bytes, bytes]], status: DaemonStatus, waived: bool
) -> Iterator[tuple[bytes, bytes]]:
    """The waived ones, each with its waiver, or else the others."""
    if not len(status.waivers):
        yield from () if waived else lines
        return
    for place, line in lines:
        waiver = status.waivers.covering(msgspec.json.decode(line, type=Violation), status.waivers_as_of_ms)
        if waiver is None and not waived:
            yield place, line
        elif waiver is not None and waived:
            terms = {"waiver": {"reason": waiver.reason, "expires": waiver.expires}}
            yield place, msgspec.json.encode(msgspec.json.decode(line) | terms)


def _flag(request: Request, name: str, *, default: bool) -> bool:
    if (text := request.query_params.get(name)) not in (None, "", "true", "false"):
        raise HTTPException(400, f"{name} must be true or false, not {text!r}")
    return text == "true" if text else default


def _limit(text: str | None, default: int) -> int:
    if not text:
        return default
    if not (text.isascii() and text.isdigit() and len(text) < 19 and int(text) > 0):
        raise HTTPException(400, f"limit must be a whole number from 1 up, not {text!r}")
    return min(int(text), HIGHEST_LIMIT)


def _place(cursor: str | None, rule: str | None) -> bytes:
    if not cursor:
        return b""
    try:
        place = base64.b64decode(cursor + "=" * (-len(cursor) % 4), altchars="-_", validate=True)
    except ValueError:
        place = b""
    first, stop = open_range(rule)
    if not first <= place < stop or b"\0" not in place:
        raise HTTPException(400, "cursor is not the `next` of a page of this query")
    return place
