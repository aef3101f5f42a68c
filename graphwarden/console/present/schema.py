"""The schema of the engine's graph. Judging waits while it is counted, so a large one is counted seldom."""

import threading
import time
from dataclasses import dataclass

from graphwarden.console.present.lease import EngineLease
from graphwarden.schema.model import Schema
from graphwarden.schema.survey import schema_of

_ENGINE_PATIENCE_S = 0.5
_REST = 100  # Before it is counted again, as a multiple of the time that it took.


@dataclass(frozen=True)
class DatedSchema:
    ts: int | None
    schema: Schema


class SchemaCache:
    """For any thread."""

    def __init__(self, lease: EngineLease) -> None:
        self._lease, self._lock = lease, threading.Lock()
        self._latest: DatedSchema | None = None
        self._due_s = 0.0

    def latest(self) -> DatedSchema | None:
        """None until the engine has been free once."""
        with self._lock:
            if time.monotonic() >= self._due_s:
                with self._lease.borrowed(_ENGINE_PATIENCE_S) as engine:
                    if engine is not None:
                        started_s = time.thread_time()
                        self._latest = DatedSchema(engine.sealed, schema_of(engine.graph))
                        self._due_s = time.monotonic() + _REST * (time.thread_time() - started_s)
            return self._latest
