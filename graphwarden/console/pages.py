"""The console's routes."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

from graphwarden.console import filters
from graphwarden.console.access import check_browser
from graphwarden.console.drawing.layout import LINE_HEIGHT, fitted
from graphwarden.console.index.pagination import page_count
from graphwarden.console.index.updater import IndexUpdater
from graphwarden.console.scene import ServerState
from graphwarden.console.views.candidates import candidates_page
from graphwarden.console.views.dead_letters import dead_letters_page
from graphwarden.console.views.overview import overview
from graphwarden.console.views.rule import rule_page
from graphwarden.console.views.violation import violation_page
from graphwarden.console.views.visit import SPANS, Visit
from graphwarden.reports.text import printable, subpattern_text, tolerance_text, value_text, walk_text
from monitor.language.printer import rule_text
from snapshots.plurals import counted
from snapshots.store.store import Store, StoreError

View = Callable[[Visit], dict[str, Any]]

_HERE = Path(__file__).parent
_PAGES: dict[str, tuple[View, str]] = {
    "": (overview, "overview.html"),
    "rule": (rule_page, "rule.html"),
    "violation": (violation_page, "violation.html"),
    "candidates": (candidates_page, "candidates.html"),
    "dead-letters": (dead_letters_page, "dead_letters.html"),
}
# Were some text ever to get through as markup, it could still neither run nor load anything.
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def console_routes(
    store: Store, updater: IndexUpdater, scene: Callable[[], ServerState], token: str | None
) -> list[BaseRoute]:
    templates = _templates()

    def route(path: str, view: View, template: str) -> Route:
        def page(request: Request) -> Response:  # Not async: it reads the disk, so it gets a thread.
            visit = Visit(store, scene(), updater, dict(request.query_params))
            try:
                check_browser(request, token)
                shown = {"visit": visit, "state": store.state, "here": path or "./", **view(visit)}
                return HTMLResponse(templates.get_template(template).render(shown), headers=_HEADERS)
            except StoreError as error:
                return refusal(HTTPException(500, str(error)))
            except HTTPException as error:
                return refusal(error)

        return Route(f"/console/{path}", page)

    def refusal(error: HTTPException) -> Response:
        text = templates.get_template("error.html").render(error=error)
        return HTMLResponse(text, error.status_code, {**_HEADERS, **(error.headers or {})})

    return [
        *(Route(path, lambda _: RedirectResponse("console/")) for path in ("/", "/console")),
        *(route(path, view, template) for path, (view, template) in _PAGES.items()),
        Mount("/console/static", StaticFiles(directory=_HERE / "static")),
    ]


def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(link=filters.link, page_count=page_count, SPANS=SPANS, LINE_HEIGHT=LINE_HEIGHT)
    templates.filters.update(
        coloured=filters.coloured,
        counted=counted,
        fitted=fitted,
        length_text=filters.length_text,
        number="{:,}".format,
        percent=filters.percent,
        printable=printable,
        record_text=filters.record_text,
        rule_text=rule_text,
        subpattern_text=subpattern_text,
        time_text=filters.time_text,
        tolerance_text=tolerance_text,
        value_text=value_text,
        walk_text=walk_text,
    )
    return templates
