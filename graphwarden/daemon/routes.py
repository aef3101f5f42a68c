"""The HTTP routes. They read the last status and the store, and wait only briefly for the engine."""

from collections.abc import Callable

from prometheus_client import CollectorRegistry, ProcessCollector
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from graphwarden.blindness.model import Blindness
from graphwarden.console.access import check_program
from graphwarden.console.pages import console_routes, error_page
from graphwarden.console.scene import ServerState
from graphwarden.console.services import Services
from graphwarden.daemon.metrics import StatusCollector
from graphwarden.daemon.mining.metrics import MiningCollector
from graphwarden.daemon.probes import probe_routes
from graphwarden.daemon.status import DaemonStatus
from graphwarden.daemon.status_route import status_route
from graphwarden.daemon.violations_api import violations_page
from graphwarden.reports.text import tolerance_text
from monitor.language.annotations import alert_labels, runbook_of
from monitor.language.model import Rule
from snapshots.store.folder import bytes_in
from snapshots.store.store import Store, StoreError

_INDEX_PATIENCE_S = 0.2  # After that, a scrape takes the ages of the last index.


def application(
    store: Store, services: Services, status: Callable[[], DaemonStatus], token: str | None
) -> Starlette:
    def collectors() -> CollectorRegistry:
        registry = CollectorRegistry()
        index = services.index.latest(status().waivers, _INDEX_PATIENCE_S)
        registry.register(StatusCollector(status(), bytes_in(store.path), index))
        registry.register(MiningCollector(status().mining))
        ProcessCollector(registry=registry)
        return registry

    def violations(request: Request) -> Response:  # Not async: it reads the disk, so it gets a thread.
        check_program(request, token)
        return violations_page(store, services, status(), request)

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
            status_route(status, token),
            *console_routes(store, services, lambda: _server_state(status()), token),
        ],
        exception_handlers={HTTPException: _error, StoreError: _error},
    )


async def _error(request: Request, error: Exception) -> Response:
    path = request.url.path
    is_for_people = path.startswith("/console/") or "text/html" in request.headers.get("accept", "")
    if is_for_people and not path.startswith("/api/"):
        return error_page(request, error)
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code, error.headers)
    return JSONResponse({"error": str(error)}, 500)


def _server_state(status: DaemonStatus) -> ServerState:
    bad_files = tuple(name for name, is_bad in status.bad_files.items() if is_bad)
    return ServerState(
        is_live=True,
        unready=status.unready,
        bad_files=bad_files,
        waivers=status.waivers,
        mining=status.mining,
        candidates=status.candidates,
        blindness=status.blindness or Blindness(),
        notes=status.report.notes,
        bindings=status.report.bindings,
    )


def _standing(rule: Rule, status: DaemonStatus) -> dict[str, object]:
    tally = status.state.tallies[rule.name]
    return {
        "rule": rule.name,
        "severity": rule.severity,
        "description": rule.description,
        "labels": alert_labels(rule),
        "runbook": runbook_of(rule),
        "origin": status.origin(rule),
        "failing": status.is_failing(rule),
        "open": status.unwaived(rule.name),
        "waived": status.waived.get(rule.name, 0),
        "pending": tally.pending,
        "cases": tally.cases,
        "tolerate": tolerance_text(rule.tolerance) if rule.tolerance else None,
        "blind": bool(status.blindness and status.blindness.causes_of(rule.name)),
        "suspended": rule.name in status.state.suspended,
        "partial": rule.name in status.state.partial,
    }
