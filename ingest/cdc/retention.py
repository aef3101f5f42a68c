"""Expires stored positions and aliases when retention cuts the store's history, a few in each step."""

from collections.abc import Callable, Iterator, Mapping
from itertools import islice

from ingest.cdc.notes import NODE_ALIASES, POSITIONS, Notes
from ingest.cdc.ordering.deduplication import Deduplicator
from snapshots.graph.lookup import Lookup

_NOTES_IN_A_STEP = 4096
# A connector that restarts sends its last records again, however long it was away.
_ALWAYS_KEPT_MS = 86_400_000


class Retention:
    """`newest` has each topic's latest change time. `forgotten` is raised to how far each has expired."""

    def __init__(
        self,
        notes: Notes,
        dedup: Deduplicator,
        graph: Lookup,
        newest: Mapping[str, int],
        forgotten: dict[str, int],
    ) -> None:
        self._notes, self._dedup, self._graph = notes, dedup, graph
        self._newest, self._forgotten = newest, forgotten
        self._cut: int | None = None
        self._sweep: Iterator[bool] = iter(())

    def step(self, cut: int) -> None:
        """`cut` is where the store's history begins. Call before the step writes positions or aliases."""
        if not next(self._sweep, False) and cut != self._cut:
            self._cut, self._sweep = cut, self._sweep_all()
            for topic, newest in self._newest.items():
                until = min(cut, newest - _ALWAYS_KEPT_MS)
                self._forgotten[topic] = max(until, self._forgotten.get(topic, until))

    def _sweep_all(self) -> Iterator[bool]:
        yield from self._sweep_out(POSITIONS, self._dedup.is_expired)
        yield from self._sweep_out(NODE_ALIASES, lambda id_: self._graph.node(id_.decode()) is None)

    def _sweep_out(self, prefix: bytes, is_spent: Callable[[bytes], bool]) -> Iterator[bool]:
        """No scan stays open between steps: it would hold the database's files, and its lock."""
        kind, start = prefix[:1], prefix[1:]
        while found := list(islice(self._notes.stored(kind, start), _NOTES_IN_A_STEP)):
            for key, value in found:
                if key.startswith(prefix) and is_spent(value):
                    self._notes.put(key, None)
            start = found[-1][0][1:] + b"\0"
            yield True
