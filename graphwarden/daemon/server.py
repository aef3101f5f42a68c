"""HTTP in a thread of its own."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.applications import Starlette

from graphwarden.daemon.settings import Address, SettingsError


@contextmanager
def serving(application: Starlette, address: Address) -> Iterator[Address]:
    """Serve for as long as the context lasts. Yields the address that was bound."""
    config = uvicorn.Config(
        application,
        log_config=None,
        log_level="error",
        access_log=False,
        lifespan="off",
        ws="none",
        server_header=False,
        timeout_graceful_shutdown=2,
    )
    server = uvicorn.Server(config)
    with listen(address) as listener:
        bound = Address(*listener.getsockname()[:2])
        thread = threading.Thread(target=server.run, args=([listener],), name="http", daemon=True)
        thread.start()
        try:
            yield bound
        finally:
            server.should_exit = True
            thread.join()


def listen(address: Address) -> socket.socket:
    """Bound here, not by uvicorn, so that a failure reaches the caller and clients can queue at once."""
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    # asyncio turns Nagle's algorithm off only for sockets that name their protocol.
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(tuple(address))
        listener.listen()
    except (OSError, TypeError) as error:  # TypeError: a host name that cannot be encoded.
        listener.close()
        cause = getattr(error, "strerror", None) or error
        raise SettingsError(f"cannot listen on {address}: {cause}: name another with --listen") from error
    return listener
