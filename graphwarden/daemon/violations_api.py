"""`/api/v1/violations`: a page of the store's open violations, each with what the engine says of it now."""

import base64
from collections.abc import Iterator, Sequence
from itertools import islice

import msgspec
from starlette.exceptions import HTTPException
from starlette.requests import Request

from graphwarden.console.lookup import violations_binding
from graphwarden.console.present.explanations import explain_stored
from graphwarden.console.present.lease import EngineLease
from graphwarden.console.services import Services
from graphwarden.daemon.status import DaemonStatus
from monitor.engine.violation import Violation
from monitor.explanation.model import Explanation
from snapshots.store.keys import open_range
from snapshots.store.store import Store

DEFAULT_LIMIT = 100
HIGHEST_LIMIT = 10_000
_PARAMETERS = ("rule", "limit", "cursor", "waived", "element", "current")
_INDEX_PATIENCE_S, _ENGINE_PATIENCE_S = 0.3, 0.6
_EXPLAINED_AT_ONCE = 200  # Judging waits for so many.


def violations_page(store: Store, services: Services, status: DaemonStatus, request: Request) -> bytes:
    query = request.query_params
    for name in query:
        if name not in _PARAMETERS:
            raise HTTPException(400, f"unknown parameter {name!r}: there are {', '.join(_PARAMETERS)}")
        if len(query.getlist(name)) > 1:
            raise HTTPException(400, f"{name} is given more than once")
    rule, limit = query.get("rule") or None, _limit(query.get("limit"))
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
    return msgspec.json.encode(
        {
            "violations": [*map(msgspec.Raw, _with_current(shown, services.lease) if current else shown)],
            "next": base64.urlsafe_b64encode(found[limit][0]).decode().rstrip("=") if found[limit:] else None,
        }
    )


def _with_current(lines: Sequence[bytes], lease: EngineLease) -> Iterator[bytes]:
    is_free = True
    for start in range(0, len(lines), _EXPLAINED_AT_ONCE):
        some = lines[start : start + _EXPLAINED_AT_ONCE]
        stored = [msgspec.json.decode(line, type=Violation) for line in some]
        with lease.borrowed(_ENGINE_PATIENCE_S if is_free else 0) as engine:
            is_free, present = engine is not None, explain_stored(engine, stored) if engine else {}
        for line, violation in zip(some, stored, strict=True):
            current = _current(present[violation.id]) if violation.id in present else None
            yield b'%s,"current":%s}' % (line[:-1], msgspec.json.encode(current))


def _current(explanation: Explanation) -> dict[str, object]:
    now = explanation.violation
    return {
        **{
            name: getattr(now, name)
            for name in ("values", "group", "witness", "missing", "paths", "suspects")
        },
        "failed": explanation.blame.parts,
        "evidence": explanation.evidence,
        "votes": explanation.votes,
    }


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


def _limit(text: str | None) -> int:
    if not text:
        return DEFAULT_LIMIT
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
