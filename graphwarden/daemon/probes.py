"""The routes that orchestrators and Prometheus call. The daemon and an embedded Flink job serve them."""

from collections.abc import Callable

from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from graphwarden.console.access import check_program
from graphwarden.daemon.status import DaemonStatus


def probe_routes(
    status: Callable[[], DaemonStatus], registry: Callable[[], CollectorRegistry], token: str | None
) -> list[Route]:
    async def health(_request: Request) -> Response:
        return PlainTextResponse("ok\n")

    async def readiness(_request: Request) -> Response:
        reason = status().unready
        return PlainTextResponse("ready\n") if reason is None else PlainTextResponse(f"{reason}\n", 503)

    def metrics(request: Request) -> Response:  # Not async: it may read the disk, so it gets a thread.
        check_program(request, token)
        encode, content_type = choose_encoder(request.headers.get("accept", ""))
        return Response(encode(registry()), media_type=content_type)

    return [Route("/healthz", health), Route("/readyz", readiness), Route("/metrics", metrics)]
