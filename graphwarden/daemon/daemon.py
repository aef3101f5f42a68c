"""The daemon's life: open, restore, then read, order, judge and store until told to stop."""

import logging
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from typing import Self

from graphwarden.daemon.journal import Journal
from graphwarden.daemon.routes import application
from graphwarden.daemon.server import serving
from graphwarden.daemon.settings import Address, Settings
from graphwarden.daemon.status import Status
from graphwarden.recording import NO_FUNCTIONS, Functions, Recorder
from ingest.stream.source import CONNECTING, Source
from ingest.stream.stream import Ordering, Stream
from monitor.rules.model import Rule
from monitor.violation import Violation
from snapshots.store.store import Store

log = logging.getLogger(__name__)

OnChanges = Callable[[list[Violation]], None]

_POLL_S = 0.1


class _Stopped(Exception):
    """Ends a restore early."""


class Daemon:
    """Entering opens the store and serves HTTP at `address`; `run` then works until `stop`.

    `on_changes` is called in the thread of `run`, with each batch's changes once they are on disk.
    """

    address: Address

    def __init__(
        self,
        rules: Sequence[Rule],
        source: Source,
        settings: Settings,
        on_changes: OnChanges | None = None,
        *,
        functions: Functions = NO_FUNCTIONS,
    ) -> None:
        self._rules, self._source, self._settings, self._on_changes = rules, source, settings, on_changes
        self._functions = functions
        self._stopping = False  # Not an Event, whose lock a signal handler could find taken.
        self._journal = Journal()
        self.status = Status(unready="starting")  # Replaced whole, so other threads need no lock.

    def __enter__(self) -> Self:
        with ExitStack() as resources:
            self._store = resources.enter_context(Store.open(self._settings.store))
            self._recorder = Recorder(
                self._store, self._rules, threads=self._settings.threads, functions=self._functions
            )
            resources.callback(self._recorder.close)
            resources.enter_context(closing(self._source))
            self._show_restoring()
            routes = application(self._store, lambda: self.status, self._settings.token)
            self.address = resources.enter_context(serving(routes, self._settings.listen))
            self._resources = resources.pop_all()
        log.info("listening on http://%s", self.address)
        return self

    def __exit__(self, *_exception: object) -> None:
        self._resources.close()

    def stop(self) -> None:
        """Have `run` return once the batch in hand is stored. Safe in any thread or signal handler."""
        self._stopping = True

    def run(self) -> None:
        with suppress(_Stopped):
            self._restore()
            self._follow()
        self.status = replace(self.status, unready="stopping")
        log.info("stopped after %d events", self._store.state.events)

    def _restore(self) -> None:
        def after_batch() -> None:
            if self._stopping:
                raise _Stopped

        self._recorder.engine.warm_up()
        Stream.warm_up()
        self._recorder.restore(after_batch)
        if self._store.state.events:
            log.info("restored %d events from %s", self._store.state.events, self._store.path)

    def _show_restoring(self) -> None:
        state = self._store.state
        self.status = Status(
            unready=f"restoring {state.events:,} events from the store",
            state=state,
            has_results=self._recorder.results_are_current,
        )

    def _follow(self) -> None:
        settings = self._settings
        ordering = Ordering(
            lateness_ms=settings.lateness_ms,
            runs_when_idle=settings.idle_clock == "wall",
            max_ahead_ms=settings.max_ahead_ms,
            batch_events=settings.batch_events,
            buffer_events=settings.buffer_events,
        )
        stream = Stream(self._store, ordering)
        self._source.start(dict(stream.positions))
        self._show(stream, CONNECTING)
        while not self._stopping:
            poll = self._source.poll(0 if stream.has_due_events else _POLL_S, stream.paused())
            step = stream.step(poll, time.time_ns() // 1_000_000)
            changes = self._recorder.record(step.events, step.seal, step.intake) if step else []
            self._show(stream, poll.problem)
            self._journal.note(self.status, step.intake.dead_letters)
            if changes and self._on_changes:
                self._on_changes(changes)

    def _show(self, stream: Stream, unready: str | None) -> None:
        self.status = Status(
            unready=unready,
            state=self._store.state,
            has_results=True,
            nodes=self._recorder.engine.node_count,
            edges=self._recorder.engine.edge_count,
            waiting=stream.waiting_events,
            lag=stream.lag(),
        )


@contextmanager
def stopping_on_signals(daemon: Daemon) -> Iterator[None]:
    """Let SIGTERM and SIGINT stop the daemon. For the main thread only."""
    numbers = (signal.SIGTERM, signal.SIGINT)
    previous = [signal.signal(number, lambda *_: daemon.stop()) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, previous, strict=True):
            signal.signal(number, handler)
