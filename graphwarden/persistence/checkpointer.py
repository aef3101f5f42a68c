"""Takes checkpoints: at once, or in the background from a frozen version of the graph."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future

from graphwarden.persistence.background import Background
from graphwarden.persistence.checkpoint_policy import CheckpointPolicy
from monitor.engine.engine import Engine
from snapshots.events.batch import EventBatch
from snapshots.graph.graph import Graph, Room
from snapshots.graph.last_changes import LastChanges
from snapshots.native.heap import trim_heap
from snapshots.store.store import Store


class Checkpointer:
    def __init__(
        self,
        store: Store,
        engine: Engine,
        last_changes: LastChanges,
        policy: CheckpointPolicy,
        background: Background,
    ) -> None:
        self._store, self._engine, self._last_changes = store, engine, last_changes
        self._policy, self._background = policy, background
        self._job: Future[object] | None = None
        self._room: Room | None = None  # While the job is to make it ready.

    def take(self, after_batch: Callable[[], None]) -> None:
        self._writer(self._engine.graph, after_batch)()
        trim_heap()

    def begin(self) -> None:
        self._room = Room(self._engine.graph, is_searched=False)
        self._job = self._background.submit(self._room.touch)

    def is_busy(self, *, waits: bool = False) -> bool:
        """Call between batches, to move it on. It raises what the background's writing has raised."""
        while (job := self._job) is not None and (waits or job.done()):
            job.result()
            if self._room is None:
                self._job = None
                self._engine.graph.thaw()
                self._background.trim()
            elif self._engine.is_settled:
                frozen, self._room = self._engine.graph.frozen(self._room), None
                self._job = self._background.submit(self._writer(frozen, self._background.check_cancelled))
            else:
                break
        return self._job is not None

    def close(self) -> None:
        if self._job is not None:
            self._background.cancel(self._job)

    def _writer(self, graph: Graph, after_batch: Callable[[], None]) -> Callable[[], None]:
        """Takes all that may change, but for the graph. What it returns may run on any thread."""
        store, engine, state, texts = self._store, self._engine, self._store.state, self._store.rules()
        running = sorted(engine.counts().keys() - state.suspended.keys())
        savers = {texts[name]: engine.rule_saver(name) for name in running}
        store.end_segment()
        store.checkpoints.add_deletions(self._last_changes.deletions())
        self._last_changes.forget_deletions()

        def parts() -> Iterator[EventBatch]:
            for batch in graph.export(state.sealed or 0):
                after_batch()
                yield batch

        def write() -> None:
            states = {text: save() for text, save in savers.items()}
            store.checkpoints.add(state, parts(), states, replacing=self._policy.superseded())
            self._policy.note_checkpoint()

        return write
