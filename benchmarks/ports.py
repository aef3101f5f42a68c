"""Ports for servers that cannot be told to take any free one, or that must get theirs again after a kill."""

import os
import socket

# Below those that the system hands out, so no client or other server is given one in the meantime.
_PORTS = range(20_000, 32_000)
_claims: list[socket.socket] = []


def free_ports(count: int) -> list[int]:
    """They are this process's until it ends: it holds the same number in UDP, as a lock against others."""
    start, found = os.getpid() * 64 % len(_PORTS), []
    for port in (*_PORTS[start:], *_PORTS[:start]):
        claim = socket.socket(type=socket.SOCK_DGRAM)
        try:
            claim.bind(("127.0.0.1", port))
            socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            claim.close()
            continue
        _claims.append(claim)
        found.append(port)
        if len(found) == count:
            return found
    raise AssertionError(f"there are no {count} free ports in {_PORTS}")
