"""The daemon's life: open, restore, then read, order, judge and store until told to stop."""

import logging
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from typing import Self

from graphwarden.daemon.routes import application
from graphwarden.daemon.server import serving
from graphwarden.daemon.settings import Address, Settings
from graphwarden.daemon.status import Status
from graphwarden.recording import Recorder
from ingest.stream.source import Source
from ingest.stream.stream import Step, Stream
from monitor.rules.model import Rule
from monitor.violation import Violation
from snapshots.store.store import Store

log = logging.getLogger(__name__)

OnChanges = Callable[[list[Violation]], None]

_POLL_S = 0.1
_LOGGED_DEAD_LETTERS_PER_MINUTE = 20


class _Stopped(Exception):
    """Ends a restore early."""


class Daemon:
    """Entering opens the store and serves HTTP at `address`; `run` then works until `stop`.

    `on_changes` is called in the thread of `run`, with each batch's changes once they are on disk.
    """

    address: Address

    def __init__(
        self, rules: Sequence[Rule], source: Source, settings: Settings, on_changes: OnChanges | None = None
    ) -> None:
        self._rules, self._source, self._settings, self._on_changes = rules, source, settings, on_changes
        self._stopping = False  # Not an Event, whose lock a signal handler could find taken.
        self._log_minute, self._logged = 0, 0
        self.status = Status(unready="starting")  # Replaced whole, so other threads need no lock.

    def __enter__(self) -> Self:
        with ExitStack() as resources:
            self._store = resources.enter_context(Store.open(self._settings.store))
            self._recorder = Recorder(self._store, self._rules, threads=self._settings.threads)
            resources.callback(self._recorder.close)
            resources.enter_context(closing(self._source))
            self._show_restoring()
            routes = application(self._store, lambda: self.status)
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
        stream = Stream(
            self._store,
            lateness_ms=settings.lateness_ms,
            idle_clock=settings.idle_clock == "wall",
            batch_events=settings.batch_events,
            buffer_events=settings.buffer_events,
        )
        self._source.start(stream.positions)
        self._show(stream, "connecting to the source")
        while not self._stopping:
            asked_at = _now_ms()
            poll = self._source.poll(0 if stream.has_due_events else _POLL_S, stream.paused())
            step = stream.step(poll, asked_at, _now_ms())
            changes = self._recorder.record(step.events, step.seal, step.intake) if step else []
            self._log_news(step, poll.problem)
            self._show(stream, poll.problem)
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

    def _log_news(self, step: Step, problem: str | None) -> None:
        if problem is None and self.status.unready is not None:
            log.info("ready")
        elif problem != self.status.unready:
            log.warning("not ready: %s", problem)
        if (minute := _now_ms() // 60_000) != self._log_minute:
            self._log_minute, self._logged = minute, 0
        for letter in step.intake.dead_letters[: _LOGGED_DEAD_LETTERS_PER_MINUTE - self._logged]:
            self._logged += 1
            place = f"{letter.topic}[{letter.partition}] offset {letter.offset} line {letter.line}"
            log.warning("%s: kept as a dead letter: %s", place, _printable(letter.reason))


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


def run_on_kafka(
    rules: Sequence[Rule],
    bootstrap: str,
    topics: Sequence[str],
    settings: Settings,
    on_changes: OnChanges | None = None,
) -> None:
    """Watch the topics until SIGTERM or SIGINT. `bootstrap` is HOST:PORT, or several with commas."""
    from ingest.kafka.source import KafkaSource

    daemon = Daemon(rules, KafkaSource(bootstrap, topics), settings, on_changes)
    with stopping_on_signals(daemon), daemon:
        daemon.run()


def _now_ms() -> int:
    return time.monotonic_ns() // 1_000_000


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
