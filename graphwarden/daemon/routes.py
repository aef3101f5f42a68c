"""The HTTP routes. They read the last status and the store, and never wait for the engine."""

import base64
from collections.abc import Callable, Iterator
from itertools import islice

import msgspec
from prometheus_client import CollectorRegistry, ProcessCollector
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from graphwarden.console.access import check_program
from graphwarden.console.index.updater import IndexUpdater
from graphwarden.console.pages import console_routes
from graphwarden.console.scene import ServerState
from graphwarden.daemon.metrics import StatusCollector
from graphwarden.daemon.mining.metrics import MiningCollector
from graphwarden.daemon.probes import probe_routes
from graphwarden.daemon.status import DaemonStatus
from graphwarden.history.mining_state import origin_of
from graphwarden.reports.text import tolerance_text
from monitor.engine.violation import Violation
from monitor.language.model import Rule
from snapshots.store.folder import bytes_in
from snapshots.store.keys import open_range
from snapshots.store.store import Store, StoreError

DEFAULT_LIMIT = 100
HIGHEST_LIMIT = 10_000
_INDEX_PATIENCE_S = 0.2  # After that, a scrape takes the ages of the last index.
_PARAMETERS = ("rule", "limit", "cursor", "waived")


def application(
    store: Store, updater: IndexUpdater, status: Callable[[], DaemonStatus], token: str | None
) -> Starlette:
    def collectors() -> CollectorRegistry:
        registry = CollectorRegistry()
        index = updater.latest(status().waivers, _INDEX_PATIENCE_S)
        registry.register(StatusCollector(status(), bytes_in(store.path), index))
        registry.register(MiningCollector(status().mining))
        ProcessCollector(registry=registry)
        return registry

    def violations(request: Request) -> Response:  # Not async: it reads the disk, so it gets a thread.
        check_program(request, token)
        return Response(_page(store, status(), request), media_type="application/json")

    async def rules(request: Request) -> Response:
        check_program(request, token)
        if not (shown := status()).has_results:
            raise HTTPException(503, shown.unready)
        return JSONResponse({"rules": [_standing(rule, shown) for rule in shown.rules]})

    return Starlette(
        routes=[
            *probe_routes(status, collectors, token),
            Route("/api/v1/violations", violations),
            Route("/api/v1/rules", rules),
            *console_routes(store, updater, lambda: _server_state(status()), token),
        ],
        exception_handlers={HTTPException: _error, StoreError: _error},
    )


async def _error(_request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code, error.headers)
    return JSONResponse({"error": str(error)}, 500)


def _server_state(status: DaemonStatus) -> ServerState:
    bad_files = tuple(name for name, is_bad in status.bad_files.items() if is_bad)
    return ServerState(is_live=True, unready=status.unready, bad_files=bad_files, waivers=status.waivers)


def _standing(rule: Rule, status: DaemonStatus) -> dict[str, object]:
    tally = status.state.tallies[rule.name]
    return {
        "rule": rule.name,
        "severity": rule.severity,
        "origin": origin_of(rule),
        "failing": status.is_failing(rule),
        "open": status.unwaived(rule.name),
        "waived": status.waived.get(rule.name, 0),
        "pending": tally.pending,
        "cases": tally.cases,
        "tolerate": tolerance_text(rule.tolerance) if rule.tolerance else None,
        "suspended": rule.name in status.state.suspended,
        "partial": rule.name in status.state.partial,
    }


def _page(store: Store, status: DaemonStatus, request: Request) -> bytes:
    query = request.query_params
    for name in query:
        if name not in _PARAMETERS:
            raise HTTPException(400, f"unknown parameter {name!r}: there are {', '.join(_PARAMETERS)}")
        if len(query.getlist(name)) > 1:
            raise HTTPException(400, f"{name} is given more than once")
    rule, limit = query.get("rule") or None, _limit(query.get("limit"))
    waived = _is_true(query.get("waived"))
    if not status.has_results:
        raise HTTPException(503, status.unready)
    if rule is not None and rule not in status.state.tallies:
        raise HTTPException(404, f"no rule is named {rule!r}")
    lines = store.open_violations(rule, _place(query.get("cursor"), rule))
    found = list(islice(_sifted(lines, status, waived), limit + 1))
    return msgspec.json.encode(
        {
            "violations": [msgspec.Raw(line) for _, line in found[:limit]],
            "next": base64.urlsafe_b64encode(found[limit][0]).decode().rstrip("=") if found[limit:] else None,
        }
    )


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


def _is_true(waived: str | None) -> bool:
    if waived not in (None, "", "true", "false"):
        raise HTTPException(400, f"waived must be true or false, not {waived!r}")
    return waived == "true"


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
