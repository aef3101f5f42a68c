"""The console's routes."""

from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles

from graphwarden.console import filters, manual
from graphwarden.console.access import check_browser, read_form
from graphwarden.console.drawing.layout import LINE_HEIGHT, fitted, width_class
from graphwarden.console.index.pagination import page_count
from graphwarden.console.scene import ServerState
from graphwarden.console.services import Services
from graphwarden.console.views.candidates import candidates_page
from graphwarden.console.views.dead_letters import dead_letters_page
from graphwarden.console.views.element import element_page
from graphwarden.console.views.example import example_link
from graphwarden.console.views.listed import is_sound
from graphwarden.console.views.overview import overview
from graphwarden.console.views.records import records_page
from graphwarden.console.views.rule import rule_page
from graphwarden.console.views.schema import schema_page
from graphwarden.console.views.status import pulse, status_part
from graphwarden.console.views.trial import trial_page
from graphwarden.console.views.violation import violation_page
from graphwarden.console.views.visit import SPANS, Visit
from graphwarden.reports.reasons import is_unnamed, unshown, voters_text
from graphwarden.reports.text import printable, subpattern_text, tolerance_text, walk_text
from monitor.language.annotations import alert_labels, runbook_of
from snapshots.plurals import counted
from snapshots.store.store import Store, StoreError

View = Callable[[Visit], dict[str, Any]]

_HERE = Path(__file__).parent
_PAGES: dict[str, tuple[View, str]] = {
    "": (overview, "overview.html"),
    "rule": (rule_page, "rule.html"),
    "violation": (violation_page, "violation.html"),
    "element": (element_page, "element.html"),
    "records": (records_page, "records.html"),
    "schema": (schema_page, "schema.html"),
    "try": (trial_page, "trial.html"),
    "status": (status_part, "status.html"),
    "candidates": (candidates_page, "candidates.html"),
    "dead-letters": (dead_letters_page, "dead_letters.html"),
}
# Were some text ever to get through as markup, it could still neither run nor load anything.
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def console_routes(
    store: Store, services: Services, scene: Callable[[], ServerState], token: str | None
) -> list[BaseRoute]:
    def render(request: Request, path: str, form: Mapping[str, str] | None = None) -> Response:
        """It reads the disk, so it needs a thread."""
        view, template = _PAGES[path]
        visit = Visit(store, scene(), services, dict(request.query_params), form)
        shown = {"visit": visit, "state": store.state, "here": path or "./", "root": "", **view(visit)}
        return HTMLResponse(_templates().get_template(template).render(shown), headers=_HEADERS)

    def route(path: str) -> Route:
        async def page(request: Request) -> Response:
            try:
                check_browser(request, token)
                form = await read_form(request, services.form_key) if request.method == "POST" else None
                return await run_in_threadpool(render, request, path, form)
            except (StoreError, HTTPException) as error:
                return error_page(request, error)

        return Route(f"/console/{path}", page, methods=["GET", "POST"] if path == "try" else ["GET"])

    def example(request: Request) -> Response:
        try:
            check_browser(request, token)
            visit = Visit(store, scene(), services, dict(request.query_params))
            return RedirectResponse(example_link(visit), headers=_HEADERS)
        except (StoreError, HTTPException) as error:
            return error_page(request, error)

    def unknown(request: Request) -> Response:
        if (path := request.path_params["path"].removesuffix("/")) in _PAGES and request.url.path.endswith(
            "/"
        ):
            return RedirectResponse(f"../{path}?{request.url.query}")  # Starlette's own would drop a prefix.
        return error_page(request, HTTPException(404))

    return [
        *(Route(path, lambda _: RedirectResponse("console/")) for path in ("/", "/console")),
        *map(route, _PAGES),
        Route("/console/example", example),
        Route("/console/docs/{name}", _manual),
        Mount("/console/docs/images", StaticFiles(directory=manual.FOLDER / "images", check_dir=False)),
        Mount("/console/static", StaticFiles(directory=_HERE / "static")),
        Route("/console/{path:path}", unknown),
    ]


def _manual(request: Request) -> Response:
    """It shows no data, so whoever is paged can read it without the token."""
    if (name := request.path_params["name"]) not in manual.page_names():
        return error_page(request, HTTPException(404))
    text = _templates().get_template("manual.html").render(page=manual.manual_page(name), root="../")
    return HTMLResponse(text, headers=_HEADERS)


def error_page(request: Request, error: Exception) -> Response:
    """At any address."""
    if not isinstance(error, HTTPException):
        error = HTTPException(500, str(error))
    if error.detail == "Not Found":
        error = HTTPException(404, "There is no page at this address.")
    path = request.scope["raw_path"]
    depth = path.count(b"/") - 1
    root = "./" + "../" * (depth - 1) if path.startswith(b"/console/") else "../" * depth + "console/"
    text = _templates().get_template("error.html").render(error=error, root=root)
    return HTMLResponse(text, error.status_code, {**_HEADERS, **(error.headers or {})})


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(
        alert_labels=alert_labels,
        runbook_of=runbook_of,
        group_link=filters.group_link,
        is_sound=is_sound,
        link=filters.link,
        page_count=page_count,
        pulse=pulse,
        SPANS=SPANS,
        LINE_HEIGHT=LINE_HEIGHT,
    )
    templates.filters.update(
        coloured=filters.coloured,
        counted=counted,
        fitted=fitted,
        id_pieces=filters.id_pieces,
        is_unnamed=is_unnamed,
        isolated=filters.isolated,
        length_text=filters.length_text,
        number="{:,}".format,
        percent=filters.percent,
        printable=printable,
        record_pieces=filters.record_pieces,
        second_text=filters.second_text,
        spaced=filters.spaced,
        subpattern_text=subpattern_text,
        time_text=filters.time_text,
        tolerance_text=tolerance_text,
        unshown=unshown,
        value_pieces=filters.value_pieces,
        voters_text=voters_text,
        walk_text=walk_text,
        width_class=width_class,
    )
    return templates
