"""Where a job is to run. It needs no PyFlink, so that flags are checked before a JVM starts."""

import os
import socket
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec
from shutil import which

from snapshots.errors import GraphwardenError

_CONNECTING_S = 30


class FlinkError(GraphwardenError):
    """A job cannot run as asked, or has failed."""


@dataclass(frozen=True, kw_only=True)
class Target:
    parallelism: int | None = None  # None is the launcher's, or else 1.
    cluster: tuple[str, int] | None = None  # The host and port of its REST API.
    options: Mapping[str, str] = field(default_factory=dict)  # Flink's own.

    @property
    def is_embedded(self) -> bool:
        return self.cluster is None and not is_launched_by_flink()


def is_launched_by_flink() -> bool:
    """As by `flink run` or the Kubernetes operator. Their JVM knows the cluster."""
    return "PYFLINK_GATEWAY_PORT" in os.environ


def require_flink(target: Target) -> None:
    if find_spec("pyflink") is None:
        raise FlinkError("--engine flink needs PyFlink: install Graphwarden with the extra `flink`")
    if not (is_launched_by_flink() or os.environ.get("JAVA_HOME") or which("java")):
        raise FlinkError("--engine flink needs Java 17 or later on the PATH, or JAVA_HOME")
    if target.cluster:  # Flink would try for a minute, and then not say what it had tried.
        host, port = target.cluster
        try:
            socket.create_connection((host, port), _CONNECTING_S).close()
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise FlinkError(f"--cluster: cannot reach port {port} of {host}: {cause}") from None
