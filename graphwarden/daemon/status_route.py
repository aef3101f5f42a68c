"""`/api/v1/status`: whether each rule's count can be trusted, and if not, why."""

from collections.abc import Callable
from dataclasses import asdict

from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from graphwarden.blindness.model import Blindness, Cause
from graphwarden.console.access import check_program
from graphwarden.daemon.status import DaemonStatus
from monitor.engine.waivers.waivers import wall_time


def status_route(status: Callable[[], DaemonStatus], token: str | None) -> Route:
    def answer(request: Request) -> Response:
        check_program(request, token)
        return JSONResponse(_described(status()))

    return Route("/api/v1/status", answer)


def _described(status: DaemonStatus) -> dict[str, object]:
    blindness, names = status.blindness or Blindness(), [rule.name for rule in status.rules]
    return {
        "blind": bool(blindness.causes),
        "ready": status.unready is None,
        "unready": status.unready,
        "causes": [_words(each) | {"rules": [*filter(each.blinds, names)]} for each in blindness.causes],
        "notes": status.report.notes,
        "needed_lateness_ms": status.needed_lateness_ms or None,
        "rules": [_of_rule(name, blindness, status) for name in names],
    }


def _of_rule(name: str, blindness: Blindness, status: DaemonStatus) -> dict[str, object]:
    causes, until = blindness.causes_of(name), blindness.judged_until.get(name)
    bindings = status.report.bindings.get(name)
    return {
        "rule": name,
        "blind": bool(causes),
        "causes": [*map(_words, causes)],
        "judged_until": until,
        "age_ms": None if until is None else max(wall_time() - until, 0),
        "bindings": bindings and asdict(bindings),
    }


def _words(cause: Cause) -> dict[str, object]:
    return {"reason": cause.reason, "message": cause.message, "advice": cause.advice}
